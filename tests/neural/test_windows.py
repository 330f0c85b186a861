from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.variants.neural.transformer_windows import of_like_length, windows_of


@given(st.integers(0, 50), st.integers(0, 700), st.integers(8, 130))
def test_each_piece_is_answered_for_once_and_with_context(lo, length, size):
    hi, windows = lo + length, windows_of(lo, lo + length, size)
    assert [i for w in windows for i in range(w.first, w.stop)] == list(range(lo, hi))
    for w in windows:
        assert w.end - w.start <= size
        assert w.start == max(lo, w.first - size // 8)
        assert w.end == min(hi, w.stop + size // 8)


@given(st.lists(st.integers(0, 300), max_size=60), st.integers(1, 1000))
def test_groups_hold_every_item_and_keep_their_bound(lengths, most):
    groups = list(of_like_length(lengths, most))
    assert sorted(i for g in groups for i in g) == [i for i, n in enumerate(lengths) if n]
    for group in groups:
        longest = max(lengths[i] for i in group)
        assert lengths[group[-1]] == longest
        assert len(group) == 1 or longest * len(group) <= most
