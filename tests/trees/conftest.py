from pathlib import Path

import pytest

from benchmarks import common
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs

EXAMPLE = Path(__file__).parents[2] / "assets" / "trees" / "products.txt"


@pytest.fixture(scope="session")
def example():
    return EXAMPLE


@pytest.fixture(scope="session")
def train():
    """Trains `crf_tree` with some settings on a file, by default the product example."""

    def train(path=EXAMPLE, **settings):
        nlp = blank_pipeline()
        nlp.add_pipe("crf_tree", config={"folds": 0, **settings})
        return common.fit(nlp, load_docs(path, nlp, nested=True))

    return train


@pytest.fixture(scope="session")
def nlp(train):
    return train(folds=3)
