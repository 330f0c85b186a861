"""Why a model did or did not find a span. `docs/explain.md` describes the fields."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from spacy.tokens import Doc

from ..confidence.calibration import Calibration, Threshold
from ..confidence.decoders import FLOOR
from ..errors import SettingError
from ..model.crf import Crf
from ..model.recogniser import Members, Prediction
from .weights import Fields, Reasons, place, strongest

Asked = tuple[int, int, str | None]
"""Token offsets, and a label or None for the likeliest."""

_NEAR_MISSES = 3
_NEAR = 0.1  # of the threshold
_RUNNERS_UP = 3


class Model(Protocol):
    """One CRF, or several with rules."""

    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def calibration(self) -> Calibration: ...
    @property
    def tuned(self) -> bool: ...
    @property
    def crfs(self) -> Mapping[str, Crf]: ...
    def members(self, doc: Doc, *, hold: bool) -> Members: ...
    def predict(
        self, docs: Sequence[Doc], threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Prediction: ...


def explain_model(model: Model, top: int) -> Fields:
    return {"members": [{"name": n} | strongest(crf, top) for n, crf in model.crfs.items()]}


def _overlapping(spans: np.ndarray, span: np.ndarray) -> np.ndarray:
    return (spans[:, 0] < span[1]) & (spans[:, 1] > span[0])


class SpanReasons:
    """A model's view of one Doc, as it is before the model writes to it.

    Spans are `(start row, end row, label)`.
    """

    def __init__(self, model: Model, doc: Doc, threshold: Threshold, *, hold: bool) -> None:
        self._model, self._doc = model, doc
        self._thresholds = model.calibration.thresholds(model.labels, threshold, model.tuned)
        self._batch, self._priors, self._span_posterior, self._scored = model.members(
            doc, hold=hold
        )
        self._reasons = {
            n: Reasons(crf, doc, self._span_posterior[n]) for n, crf in model.crfs.items()
        }
        self._held = [token.ent_iob in (1, 3) and hold for token in doc]
        prediction = model.predict([doc], threshold, hold=hold, candidates=True)
        self._found = self._batch.to_rows(prediction.entities.spans)[0]
        offered = self._batch.to_rows((prediction.candidates or prediction.entities).spans)[0]
        raw = self._scored(offered)[0]
        self._candidates = offered[np.argsort(-raw, kind="stable")[: (raw >= FLOOR).sum()]]

    def _described(self, spans: np.ndarray) -> list[Fields]:
        raw, labels = self._scored(spans)[0], self._model.labels
        scores = zip(self._model.calibration.calibrator(raw).tolist(), raw.tolist())
        return [
            place(self._doc, start, end, labels[label]) | {"confidence": c, "raw_confidence": r}
            for (_, start, end, label), (c, r) in zip(self._batch.to_docs(spans).tolist(), scores)
        ]

    def _locate(self, start: int, end: int, label: str | None) -> np.ndarray:
        labels = self._model.labels
        if label is not None and label not in labels:
            raise SettingError(f"The model has no label {label!r}; it has {', '.join(labels)}.")
        numbers = range(len(labels)) if label is None else [labels.index(label)]
        spans, whole = self._batch.to_rows(np.array([(0, start, end, k) for k in numbers]))
        if not whole.all():
            raise SettingError(
                f"{self._doc[start:end].text!r} can never be found: it is all white space, or it "
                "crosses a line or sentence at which the model splits the text."
            )
        found = (spans[:, None] == self._found).all(axis=2).any(axis=1)
        believed = [span_posterior.score(spans) for span_posterior in self._span_posterior.values()]
        return spans[np.lexsort((np.sum(believed, axis=0), self._scored(spans)[0], found))[-1]]

    def _of_note(self) -> list[np.ndarray]:
        """What was found, and the closest misses elsewhere in the text."""
        spans = list(self._found)
        confidence = self._model.calibration.calibrator(self._scored(self._candidates)[0])
        wanted = np.where(self._thresholds > 0, self._thresholds, 0.5)[self._candidates[:, 2]]
        for span in self._candidates[confidence >= _NEAR * wanted]:
            free = not _overlapping(np.array(spans).reshape(-1, 3), span).any()
            if free and not self._is_held(span):
                spans.append(span)
            if len(spans) == len(self._found) + _NEAR_MISSES:
                break
        return sorted(spans, key=lambda span: span[0])

    def _is_held(self, span: np.ndarray) -> bool:
        return any(self._held[self._batch.sources[span[0]] : self._batch.sources[span[1] - 1] + 1])

    def _outcome(self, span: np.ndarray, fields: Fields) -> str:
        if (self._found == span).all(axis=1).any():
            return "found"
        if self._is_held(span):
            return "taken"
        if _overlapping(self._found, span).any():
            return "outranked"
        if fields["confidence"] < fields["threshold"]:
            return "below_threshold"
        return "not_proposed"

    def _members(self, span: np.ndarray, top: int) -> list[Fields]:
        shares = self._priors.items()
        return [
            {"name": name, "prior": prior, "score": given}
            | (self._reasons[name].contrast(span, top) if name in self._reasons else {})
            for (name, prior), given in zip(shares, self._scored(span[None])[1][:, 0].tolist())
        ]

    def _span(self, span: np.ndarray, top: int) -> Fields:
        fields = self._described(span[None])[0] | {"threshold": float(self._thresholds[span[2]])}
        others = self._candidates[_overlapping(self._candidates, span)]
        return fields | {
            "outcome": self._outcome(span, fields),
            "overlapping": self._described(others[(others != span).any(axis=1)][:_RUNNERS_UP]),
            "members": [] if self._is_held(span) else self._members(span, top),
        }

    def report(self, asked: Sequence[Asked], top: int, readings: int) -> Fields:
        """About the `asked` spans, or else about those found and nearly found."""
        spans = [self._locate(*one) for one in asked] or self._of_note()
        return {
            "text": self._doc.text,
            "tokens": [token.text for token in self._doc],
            "spans": [self._span(span, top) for span in spans],
            "readings": {name: crf.readings(readings) for name, crf in self._reasons.items()},
        }
