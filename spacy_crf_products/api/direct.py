"""From strings to mentions without Docs, for a pipeline that needs none.

The scanner, the features and the kernels are those of `nlp.pipe`. Python touches no token.
"""

from collections.abc import Sequence
from itertools import chain, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from .._jit.uncompiled import if_short
from .._threads import ahead
from ..corpora.offsets import well_formed
from ..model.recogniser import Recogniser
from ..pipeline.corrected import listed_label
from ..pipeline.crf_ner import CrfNer
from ..pipeline.crf_products import CrfProducts
from ..pipeline.product_resolver import ProductResolver
from ..text.mentions import Mention, Mentions
from ..text.scanner import Scan
from ..text.scanning_tokenizer import ScanningTokenizer
from ..text.tokens import TextTokens
from ..text.words import running_sums

_CHUNK, _LEAST_CHUNK = 100_000, 40_000  # characters at a time
_UNSET = [repeat(None)] * (len(Mention._fields) - 5)


class Found(NamedTuple):
    """The mentions of some texts, as columns."""

    owner: np.ndarray  # the text's number
    start: np.ndarray
    end: np.ndarray
    label: list[str]
    text: list[str]
    confidence: np.ndarray


def as_columns(mentions: Sequence[Sequence[Mention]]) -> tuple[np.ndarray, Sequence[Any]]:
    """Where each text's mentions start, and a column for each field."""
    return running_sums(map(len, mentions), len(mentions)), list(zip(*chain(*mentions)))


class DirectTagger:
    """Reads its settings from the components at each call. Threads may share one."""

    def __init__(self, pipe: CrfNer, resolver: ProductResolver | None = None) -> None:
        self._pipe, self._resolver = pipe, resolver

    @classmethod
    def of(cls, nlp: Language) -> "DirectTagger | None":
        """None if the pipeline's tokenizer or one of its components needs Docs."""
        pipes: list[Any] = [pipe for _, pipe in nlp.pipeline]
        resolver = pipes.pop() if pipes and type(pipes[-1]) is ProductResolver else None
        if type(nlp.tokenizer) is not ScanningTokenizer or len(pipes) != 1:
            return None
        if type(pipes[0]) not in (CrfNer, CrfProducts):
            return None
        model = pipes[0]._trained()
        return (
            cls(pipes[0], resolver)
            if type(model) is Recogniser and model.crf.features.normalizes
            else None
        )

    def _find(self, joined: str, starts: np.ndarray) -> Found:
        """Text t is `joined[starts[t] : starts[t + 1]]`. May raise `NeedsDocs`."""
        pipe, model = self._pipe, self._pipe._trained()
        try:
            encoded = joined.encode("utf-32-le")
        except UnicodeEncodeError:
            return self._find(well_formed(joined), starts)
        codes = np.frombuffer(encoded, np.uint32)

        def predict(texts: tuple[int, int]) -> tuple[np.ndarray, ...]:
            first, stop = texts
            lo, hi = starts.item(first), starts.item(stop)
            scan = if_short(hi - lo, Scan, codes[lo:hi], starts[first : stop + 1] - lo)
            tokens = TextTokens(scan, model.crf.join_lines)
            prediction = model.predict(tokens, pipe._threshold, hold=False, candidates=False)
            spans, confidence, _ = prediction.entities
            origin = scan.starts.take(spans[:, 0])
            begins, ends = scan.begins[origin + spans[:, 1]], scan.ends[origin + spans[:, 2] - 1]
            return (
                spans[:, 0] + first,
                np.stack([begins, ends], 1) + np.int64(lo),
                spans[:, 3],
                confidence,
            )

        count = max(-(-len(codes) // _CHUNK), min(pipe._threads, len(codes) // _LEAST_CHUNK), 1)
        inner = starts.searchsorted(np.arange(1, count) * len(codes) // count).tolist()
        chunks = list(pairwise(sorted({0, *inner, len(starts) - 1}))) or [(0, 0)]
        parts = [result() for _, result in ahead(predict, chunks, min(pipe._threads, len(chunks)))]
        owner, places, label, confidence = map(np.concatenate, zip(*parts))
        start, end = places.T - starts.take(owner)
        return Found(
            owner,
            start,
            end,
            list(map(model.labels.__getitem__, label.tolist())),
            list(map(joined.__getitem__, map(slice, *places.T.tolist()))),
            confidence,
        )

    def columns(self, joined: str, starts: np.ndarray) -> tuple[np.ndarray, Sequence[Any]]:
        """`as_columns` of the mentions, without the fields that are unset."""
        if self._pipe._corrections or self._resolver:
            return as_columns(self.mentions([joined[a:b] for a, b in pairwise(starts.tolist())]))
        owner, *columns = self._find(joined, starts)
        return owner.searchsorted(np.arange(len(starts))), columns

    def mentions(self, texts: Sequence[str]) -> list[list[Mention]]:
        found = self._find("".join(texts), running_sums(map(len, texts), len(texts)))
        places, scores = (found.start.tolist(), found.end.tolist()), found.confidence.tolist()
        rows = zip(*places, found.label, found.text, scores, *_UNSET)
        flat: Any = map(tuple.__new__, repeat(Mention), rows)
        lists = Mentions._shared_out(flat, found.owner.tolist(), texts)
        if self._pipe._corrections or self._resolver:
            return list(map(Mentions, self._finished(texts, lists), texts))
        return lists

    def _finished(self, texts: Sequence[str], found: list[list[Mention]]) -> list[list[Mention]]:
        """Corrected by the `never` and `always` lists, and resolved."""
        corrections, resolver = self._pipe._corrections, self._resolver
        texts = list(map(well_formed, texts))
        if corrections:
            found = corrections.apply(texts, found, listed_label(self._pipe.labels))
        if resolver:
            resolve, labels = resolver._ready.resolve, resolver._labels
            found = [own and resolve(text, own, labels) for text, own in zip(texts, found)]
        return found
