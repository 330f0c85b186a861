"""`crf_products` and the files that ship with it."""

import hashlib
import re

import pytest
import spacy

from spacy_crf_products.api.loading import load
from spacy_crf_products.features.featurizers.word_tables import DATA
from spacy_crf_products.model import bundled
from tests.support import example, found, texts


@pytest.fixture
def nlp():
    made = spacy.blank("en")
    made.add_pipe("crf_products")
    return made


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("I swapped my Galaxy S3 for a Nexus 4", ["Galaxy S3", "Nexus 4"]),
        ("Selling a black 64GB iPhone 12 and a Sony WH-1000XM5.", ["iPhone 12", "Sony WH-1000XM5"]),
        ("Looking at a used Civic Si", ["Civic Si"]),
        ("my bosch shpm88z75n dishwasher leaks", ["bosch shpm88z75n"]),
        ("Samsung said flight BA287 lands at 10:40, order 55-A812.", []),
    ],
)
def test_it_works_with_either_tokenizer(nlp, text, wanted):
    assert texts(nlp(text)) == texts(load()(text)) == wanted


def test_a_hyphen_that_spacy_cuts_off_is_no_sign_of_a_product(nlp):
    lines = [
        f"{before} {letters}-{number} {after}"
        for before, after in [("My order", "never came."), ("Please close ticket", "today.")]
        for letters in ("XK", "INV", "55", "B")
        for number in ("4471", "A812", "20391")
    ]
    cut, whole = (sum(len(doc.ents) for doc in own.pipe(lines)) for own in (nlp, load()))
    assert cut <= whole <= len(lines) // 4


def test_a_saved_pipeline_keeps_its_own_copy(nlp, tmp_path):
    pipe, text = nlp.get_pipe("crf_products"), "my Galaxy S3 and my Zorblat"
    before = found(nlp(text))
    nlp.initialize()
    assert found(nlp(text)) == before
    for _ in range(8):
        nlp.update([example(nlp, "my {{Galaxy S3}} and my {{Zorblat}}")])
    assert texts(nlp(text)) == ["Galaxy S3", "Zorblat"]
    assert pipe.labels == ("PRODUCT",)
    nlp.to_disk(tmp_path)
    assert found(spacy.load(tmp_path)(text)) == found(nlp(text)) != before


def test_the_shipped_files_are_small_and_hold_nothing_private(nlp):
    assert sum(path.stat().st_size for path in DATA.iterdir()) < 35_000_000
    names = bundled.bundled_from_state(bundled.bundled_state(), nlp).crf.names
    words = [name for name in names if name.startswith(("word[", "lower["))]
    assert len(words) > 5000
    assert [word for word in words if re.search(r"\w@\w|(\d[ ().-]{0,2}){7}", word)] == []


def test_the_word_table_that_saved_models_refer_to_is_unchanged():
    digest = hashlib.sha256((DATA / "english-words-1.bin").read_bytes()).hexdigest()
    assert digest == "d6b4932c36fc35e426a0b24e816a6cdd946cf009d185734863f86b531988c32f"
