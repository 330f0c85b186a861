"""Why a model did or did not find a span. `docs/explain.md` describes the fields."""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc

from ..confidence.decoders import FLOOR
from ..confidence.policy import Threshold
from ..confidence.pooling import Graded, Opinion, pool
from ..errors import SettingError
from ..features.batch import Batch
from .crf import Crf
from .ensemble import Ensemble
from .explain_weights import Fields, Reasons, place, strongest
from .recogniser import Recogniser, hold_entities

Model = Recogniser | Ensemble
Asked = tuple[int, int, str | None]
"""Token offsets, and a label or None for the likeliest."""

_NEAR_MISSES = 3
_NEAR = 0.1  # of the threshold
_RUNNERS_UP = 3


def _crfs(model: Model) -> dict[str, Crf]:
    return dict(model.crfs) if isinstance(model, Ensemble) else {"crf": model.crf}


def explain_model(model: Model, top: int) -> Fields:
    return {"members": [{"name": n} | strongest(crf, top) for n, crf in _crfs(model).items()]}


def _opinions(model: Model, doc: Doc, hold: bool) -> tuple[Batch, list[Opinion]]:
    if isinstance(model, Ensemble):
        return model.opinions([doc], hold=hold)
    if model.recipe.segments:
        raise SettingError("explain cannot take apart the spans of a model with `segments`.")
    batch, lattice = model.crf.lattice([doc])
    lattice = hold_entities(batch, lattice, model.crf.scheme) if hold else lattice
    return batch, [Graded(model._beliefs(batch, lattice))]


def _overlapping(spans: np.ndarray, span: np.ndarray) -> np.ndarray:
    return (spans[:, 0] < span[1]) & (spans[:, 1] > span[0])


class Explanation:
    """A model's view of one Doc, as it is before the model writes to it.

    Spans are `(start row, end row, label)`.
    """

    def __init__(self, model: Model, doc: Doc, threshold: Threshold, *, hold: bool) -> None:
        self._model, self._doc = model, doc
        self._thresholds = model.policy.thresholds(model.labels, threshold, model.tuned)
        self._batch, self._opinions = _opinions(model, doc, hold)
        self._reasons = {
            name: Reasons(crf, doc, opinion.beliefs)
            for (name, crf), opinion in zip(_crfs(model).items(), self._opinions)
            if isinstance(opinion, Graded)
        }
        self._held = [token.ent_iob in (1, 3) and hold for token in doc]
        reading = model.read([doc], threshold, hold=hold, candidates=True)
        self._found = self._batch.to_rows(reading.entities.spans)[0]
        offered = self._batch.to_rows((reading.candidates or reading.entities).spans)[0]
        raw = self._scored(offered)[0]
        self._candidates = offered[np.argsort(-raw, kind="stable")[: (raw >= FLOOR).sum()]]

    def _scored(self, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The raw scores of any spans, and what each member gives them."""
        model, first = self._model, self._opinions[0]
        if isinstance(model, Ensemble):
            pooled = pool(self._opinions, model.recipe.priors, model.recipe.pooling, asked=spans)
            return pooled.raw, pooled.given
        assert isinstance(first, Graded)
        raw = first.beliefs.score(spans, model.recipe.confidence)
        return raw, raw[None]

    def _described(self, spans: np.ndarray) -> list[Fields]:
        raw, labels = self._scored(spans)[0], self._model.labels
        scores = zip(self._model.policy.calibrator(raw).tolist(), raw.tolist())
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
        believed = [o.beliefs.score(spans) for o in self._opinions if isinstance(o, Graded)]
        return spans[np.lexsort((np.sum(believed, axis=0), self._scored(spans)[0], found))[-1]]

    def _of_note(self) -> list[np.ndarray]:
        """What was found, and the closest misses elsewhere in the text."""
        spans = list(self._found)
        confidence = self._model.policy.calibrator(self._scored(self._candidates)[0])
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
        recipe = self._model.recipe if isinstance(self._model, Ensemble) else None
        shares = zip(recipe.names, recipe.priors.tolist()) if recipe else [("crf", 1.0)]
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
