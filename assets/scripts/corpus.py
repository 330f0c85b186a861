"""Many texts as arrays, for counting words and names."""

from collections.abc import Sequence

import numpy as np
from spacy.util import minibatch

from spacy_crf_products.lexicon.keytable import KeyTable
from spacy_crf_products.text.name_keys import token_keys
from spacy_crf_products.text.scanner import WRAPPED, Scan
from spacy_crf_products.text.words import KIND_SHIFT, UPPER, Words


class Corpus:
    """Token i is `words[types[i]]`, in normal form, at `begins[i] : ends[i]` of text `owners[i]`.
    `lines[line]` is its first token and the one after its last.
    """

    def __init__(self, texts: Sequence[str]) -> None:
        index, strings, parts, done = KeyTable(), list[str](), [], 0
        for batch in minibatch(texts, 2000):
            scan, known = Scan.of(batch), len(index)
            types = index.add(scan.keys)
            strings += scan.words(index.keys[known:], None).strings
            owners = np.repeat(np.arange(len(batch), dtype=np.int32), np.diff(scan.starts))
            places = np.stack([scan.begins, scan.ends]) - scan.text_starts[owners].astype(np.int32)
            parts.append((types, owners + done, *places, scan.gaps >= WRAPPED))
            done += len(batch)
        self.types, self.owners, self.begins, self.ends, cuts = map(np.concatenate, zip(*parts))
        self.words, self.size = Words(strings), done
        firsts = np.flatnonzero(cuts)
        self.lines = np.column_stack([firsts, np.append(firsts[1:], len(cuts))])
        self.keys = token_keys(self.words)[self.types]
        self.capital = (self.words.entries[self.words.starts[:-1]] >> KIND_SHIFT == UPPER)[
            self.types
        ]
        self.opens = cuts | self.after('. ! ? : ... - " ( *')

    def among(self, words: str) -> np.ndarray:
        """Which tokens are one of some lower-case words."""
        wanted = set(words.split())
        return np.array([word.lower() in wanted for word in self.words.strings])[self.types]

    def after(self, words: str) -> np.ndarray:
        return np.roll(self.among(words), 1)

    def tokens_of(self, marks: np.ndarray) -> np.ndarray:
        """From `[n, (text, start, end)]` in characters to `[n, (start, end)]` in tokens."""
        owners, texts = self.owners.astype(np.int64) << 32, marks[:, 0] << 32
        start = np.searchsorted(owners + self.ends, texts + marks[:, 1], side="right")
        return np.column_stack([start, np.searchsorted(owners + self.begins, texts + marks[:, 2])])
