"""Labelled data and text to tag: readers, alignment to tokens, and writers."""

from .loading import Corpus, align_records, iter_docs, load_docs, read_records, split_records
from .records import Mention, Problem, Record

__all__ = [
    "Corpus",
    "Mention",
    "Problem",
    "Record",
    "align_records",
    "iter_docs",
    "load_docs",
    "read_records",
    "split_records",
]
