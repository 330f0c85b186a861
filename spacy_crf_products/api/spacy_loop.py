"""Training by `spacy train`'s own loop, for pipelines that learn batch by batch."""

import io
import sys
import tempfile
from itertools import islice
from pathlib import Path

from spacy.language import Language
from spacy.tokens import DocBin
from spacy.training.loop import train
from spacy.util import load_model_from_path, resolve_dot_names

from .arguments import ArgumentError
from .configs import reader_block
from .loading import has_network


def train_by_loop(nlp: Language, has_dev: bool) -> Language:
    """The best pipeline of the run. `nlp` has been initialized."""
    with tempfile.TemporaryDirectory() as folder:
        if has_network(nlp):
            if not has_dev:
                raise ArgumentError("this config trains a neural network, which needs `dev`")
            train(nlp, Path(folder), stdout=sys.stderr, stderr=sys.stderr)
            return load_model_from_path(Path(folder, "model-best"))
        if has_dev:
            train(nlp, stdout=io.StringIO(), stderr=io.StringIO())
        else:
            _train_unscored(nlp, Path(folder, "stand-in.spacy"))
        return nlp


def _train_unscored(nlp: Language, scratch: Path) -> None:
    """The loop insists on a dev corpus, so it gets one training text, and its score is dropped."""
    config = nlp.config
    (corpus,) = resolve_dot_names(config.interpolate(), ["corpora.train"])
    DocBin(docs=[example.reference for example in islice(corpus(nlp), 1)]).to_disk(scratch)
    own_tokens = config["corpora"]["train"].get("own_tokens", False)
    config["corpora"]["stand_in"] = reader_block(scratch, own_tokens=own_tokens)
    config["training"]["dev_corpus"] = "corpora.stand_in"
    train(nlp, stdout=io.StringIO(), stderr=io.StringIO())
    nlp.meta.pop("performance", None)
    del nlp.config["corpora"]["stand_in"]
    nlp.config["training"]["dev_corpus"] = "corpora.dev"
