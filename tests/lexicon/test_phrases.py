import numpy as np
import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_crf_products._archive import pack, unpack
from spacy_crf_products.errors import SettingError
from spacy_crf_products.lexicon.phrases import PhraseIndex, token_keys

KEYS = st.sampled_from([0, 1, 2, 2**64 - 1])


def flat(lists):
    keys = np.array([key for keys in lists for key in keys], np.uint64)
    return keys, np.cumsum([0, *map(len, lists)])


@settings(deadline=None, derandomize=True, max_examples=150)
@given(st.lists(st.lists(KEYS, max_size=4)), st.lists(st.lists(KEYS, max_size=12)), st.booleans())
def test_matches_equal_those_of_a_plain_search(phrases, texts, disjoint):
    expected = []
    for text in texts:
        free = 0
        for i in range(len(text)):
            fits = [p for p in phrases if p and text[i : i + len(p)] == p and i >= free]
            best = max(fits, key=len, default=None)
            expected.append((len(best), phrases.index(best)) if best else (0, -1))
            if best and disjoint:
                free = i + len(best)
    saved = pack("index", PhraseIndex.build(*flat(phrases)).state())
    index = PhraseIndex.from_state(unpack("index", saved, "test"))
    assert list(zip(*index.longest(*flat(texts), disjoint=disjoint))) == expected
    assert len(index) == len({tuple(p) for p in phrases if p})


def test_strings_are_split_as_text_is_and_may_be_long():
    nlp = spacy.blank("en")
    long = " ".join(f"w{i}" for i in range(400))
    index = PhraseIndex.from_strings([" Levi's  501", long], nlp.tokenizer, "LOWER", [7, 9])
    length, value = index.longest(*token_keys([nlp("my levi's 501"), nlp(long)], "LOWER"))
    assert [(i, length[i], value[i]) for i in np.flatnonzero(length)] == [(1, 3, 7), (4, 400, 9)]


@pytest.mark.parametrize("starts", [[], [0, 4], [1, 3], [0, 5, 3]])
def test_offsets_outside_the_keys_never_reach_the_kernel(starts):
    with pytest.raises(SettingError, match="Offsets"):
        PhraseIndex.build(*flat([[1]])).longest(np.ones(3, np.uint64), np.array(starts))
