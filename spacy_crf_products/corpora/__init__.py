"""Labelled data and text to tag: readers, alignment to tokens, and writers."""

from .loading import Corpus, align_records, iter_docs, load_docs, read_records, split_records
from .records import GoldSpan, LabelledText, Problem

__all__ = [
    "Corpus",
    "GoldSpan",
    "LabelledText",
    "Problem",
    "align_records",
    "iter_docs",
    "load_docs",
    "read_records",
    "split_records",
]
