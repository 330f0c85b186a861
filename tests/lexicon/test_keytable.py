"""The key table against a dict."""

import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.lexicon.keytable import SPREAD, KeyTable

# Multiples of the hash's inverse all fall in the first bucket, or in the last, and overflow it.
INVERSE = pow(int(SPREAD), -1, 2**64)
keys = st.lists(st.integers(0, 2**64 - 1) | st.integers(-40, 40).map(lambda n: n * INVERSE % 2**64))


@given(st.lists(keys, max_size=4), keys)
def test_it_numbers_keys_as_a_dict_does(batches, asked):
    table, rows = KeyTable(), {}
    for batch in batches:
        wanted = [rows.setdefault(key, len(rows)) for key in batch]
        assert table.add(np.array(batch, np.uint64)).tolist() == wanted
    asked = [*asked, *rows]
    for copy in (table, pickle.loads(pickle.dumps(table))):
        assert copy.find(np.array(asked, np.uint64)).tolist() == [rows.get(k, -1) for k in asked]


@given(st.integers(0, 200), keys)
def test_a_tight_table_finds_and_grows_alike(size, more):
    first, more = np.arange(size, dtype=np.uint64), np.array(more, np.uint64)
    tight, usual = KeyTable(first, tight=True), KeyTable(first)
    assert size <= 2 * len(tight.slots) / 3 + 1
    assert tight.find(more).tolist() == usual.find(more).tolist()
    assert tight.add(more).tolist() == usual.add(more).tolist()
