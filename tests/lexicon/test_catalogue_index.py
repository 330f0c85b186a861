import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_crf_products.lexicon.catalogue import CatalogueIndex, contains
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.lexicon.pieces import cut


def pieces(*texts):
    parts = cut(texts)
    spelt = [parts.spellings[piece] for piece in parts.pieces]
    return [" ".join(spelt[a:b]) for a, b in zip(parts.offsets, parts.offsets[1:])]


def index_of(names):
    return CatalogueIndex.build(Catalogue([], names, [""] * len(names), [()] * len(names)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GT-i9100", "gt i 9100"),
        ("Galaxy S III", "galaxy s 3"),
        ("SIII a7III", "s 3 a 7 3"),
        ("Wii", "wii"),
        ("S9+ C++", "s 9 plus c"),
        ("Citroën™ Ｃ４ Levi’s", "citroen c 4 levi"),
        ("v2.0 05389 007 1.05", "v 2 5389 007 1 05"),
        ("S٣", "s 3"),
    ],
)
def test_cutting(text, expected):
    assert pieces(text) == [expected]


@given(st.lists(st.text(max_size=8) | st.text("ai0. -\n+'s", max_size=8), max_size=6))
def test_texts_are_cut_alike_alone_and_together(texts):
    assert pieces(*texts) == [pieces(text)[0] for text in texts]


WORDS = st.lists(st.sampled_from(["ab", "cd", "ef", "7"]), min_size=1, max_size=5).map(" ".join)


@settings(max_examples=150)
@given(st.lists(WORDS, min_size=1, max_size=8), WORDS)
def test_contains_equals_a_plain_search(names, phrase):
    index = index_of(names)
    wanted = index.find(phrase.split())
    expected = any(f" {phrase} " in f" {name} " for name in names)
    assert contains(index.arrays, wanted, 0, len(wanted)) == expected


def test_part_of_a_model_number_is_not_contained():
    index = index_of(["Nikon D300s"])
    assert contains(index.arrays, index.find(["d", "300", "s"]), 0, 3)
    assert not contains(index.arrays, index.find(["d", "300"]), 0, 2)


def test_equal_catalogues_share_one_index():
    first = index_of(["Nexus 4", "Nexus 7"])
    assert index_of(["Nexus 4", "Nexus 7"]) is first
    assert not np.array_equal(index_of(["Nexus 4", "Nexus 8"]).arrays.letters, first.arrays.letters)
