"""Featurizers that know words from outside the labels: clusters, frequencies and vectors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import registry


def _docs(paths: list[str], nlp: Language) -> Iterator[Doc]:
    from ..corpora.texts import read_texts
    from ..errors import InputError

    for path in paths:
        empty = True
        for item in read_texts(path):
            empty = empty and not item.text.strip()
            yield item.to_doc(nlp)
        if empty:
            raise InputError(path, None, "there is no text in this file")


def _text(given: str | list[str] | None) -> Any:
    return partial(_docs, [given] if isinstance(given, str) else given) if given else None


@registry.misc("crf_products.Clusters.v1")
def clusters(
    path: str | None = None,
    lookups: str | None = None,
    text: str | list[str] | None = None,
    depths: list[int] | None = None,
    classes: int = 200,
    min_texts: int = 3,
) -> Any:
    """Brown clusters, from a paths file, from spacy-lookups-data, or learnt from `text`."""
    from ..features.featurizers.clusters import Clusters

    depths = [4, 6, 10, 20] if depths is None else depths
    return Clusters(path, lookups, _text(text), depths, classes, min_texts)


@registry.misc("crf_products.Frequency.v1")
def frequency(
    path: str | None = None,
    lookups: str | None = None,
    text: str | list[str] | None = None,
    min_texts: int = 3,
) -> Any:
    """How common the word is and how often it has capitals, from a list or from `text`."""
    from ..features.featurizers.frequency import Frequency

    return Frequency(path, lookups, _text(text), min_texts)


@registry.misc("crf_products.Vectors.v1")
def vectors(source: str | None = None, dimensions: int = 64, max_words: int = 500_000) -> Any:
    """A pipeline's static vectors, as principal components and clusters of three sizes."""
    from ..features.featurizers.vectors import StaticVectors

    return StaticVectors(source, dimensions, max_words)


@registry.misc("crf_products.Floret.v1")
def floret(
    text: str | list[str] | None = None,
    dimensions: int = 64,
    buckets: int = 50_000,
    epochs: int = 5,
    threads: int = 1,
) -> Any:
    """Like Vectors, from subword vectors that floret learns from `text`."""
    from ..features.featurizers.floret import FloretVectors

    return FloretVectors(_text(text), dimensions, buckets, epochs, threads)


@registry.misc("crf_products.Run.v1")
def run(column: str, within: str, values: list[str]) -> Any:
    """The ends and neighbours, in `column`, of a run of tokens whose `within` is in `values`."""
    from ..features.featurizers.chunks import Run

    return Run(column, within, values)


@registry.misc("crf_products.Memory.v1")
def memory(ignore_case: bool = False) -> Any:
    """How the other training texts label the word."""
    from ..features.featurizers.label_gazetteer import Memory

    return Memory(ignore_case)
