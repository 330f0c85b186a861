"""`explain`: why a span was or was not found."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from html import escape
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, Span

from ..errors import ModelError, SettingError
from ..explanation.lines import model_lines, text_lines
from ..explanation.spans import SpanReasons, explain_model
from ..pipeline.sources import BUNDLED
from ..text.mentions import Mention
from .arguments import ArgumentError, described
from .loading import Model, as_pipeline

Wanted = str | tuple[int, int] | Span | Mention


class Explanation:
    """What `explain` found. Print it, or take its fields with `to_json`."""

    def __init__(self, report: dict[str, Any]) -> None:
        self._report = report

    def to_json(self) -> dict[str, Any]:
        """What `crf-products explain --json` prints."""
        return deepcopy(self._report)

    def __repr__(self) -> str:
        lines = text_lines if "text" in self._report else model_lines
        return "\n".join(lines(self._report)).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def explain(
    text: str | None,
    model: Model = BUNDLED,
    *,
    spans: Sequence[Wanted] = (),
    label: str | None = None,
    top: int = 5,
    readings: int = 3,
    component: str | None = None,
) -> Explanation:
    """Explain the mentions found in a text and the closest misses; for None, the model's weights.

    spans: explain these parts instead, each as its words, (start, end), a Span or a Mention.
    label: the label to ask about; by default, each span's likeliest.
    top: features to list for and against.
    readings: how many of the likeliest whole readings to list.
    component: the component to explain; by default, the pipeline's first CRF.
    """
    if not isinstance(text, str | None):
        raise ArgumentError(f"`text` comes first and is one string, not {described(text)}")
    spans = [spans] if isinstance(spans, str | Span | Mention) else spans
    if spans and text is None:
        raise ArgumentError("`spans` needs a text")
    if label is not None and not spans:
        raise ArgumentError("`label` needs `spans`")
    if min(top, readings) < 0:
        raise ArgumentError("`top` and `readings` must be 0 or more")
    nlp = as_pipeline(model)
    pipe = _component(nlp, component)
    if text is None:
        return Explanation(explain_model(pipe._trained(), top))
    if re.search("[\ud800-\udfff]", text):
        raise SettingError("the text is not valid in this terminal's encoding")
    at = [each for _, each in nlp.pipeline].index(pipe)
    doc = nlp(text, disable=nlp.pipe_names[at:])
    asked = [(*place, label) for wanted in spans for place in _places(doc, wanted)]
    reasons = SpanReasons(pipe._trained(), doc, pipe._threshold, hold=not pipe._replace)
    report = reasons.report(asked, top, readings)
    ents = nlp(doc, disable=nlp.pipe_names[:at]).ents
    final = {(ent.start_char, ent.end_char, ent.label_) for ent in ents}
    for span in report["spans"]:
        if span["outcome"] == "found" and (span["start"], span["end"], span["label"]) not in final:
            span["outcome"] = "removed"
    return Explanation(report)


def _component(nlp: Language, name: str | None) -> Any:
    pipes = {n: pipe for n, pipe in nlp.pipeline if getattr(pipe, "_explainable", False)}
    if not pipes:
        raise ModelError("the pipeline has no crf_ner, crf_products or crf_ensemble to explain")
    if name is not None and name not in pipes:
        raise SettingError(f"cannot explain {name!r}; choose from {', '.join(pipes)}")
    return pipes[name or next(iter(pipes))]


def _offsets(text: str, wanted: Wanted) -> list[tuple[int, int]]:
    """Those of each occurrence of some words, or else those given, perhaps as "START:END"."""
    if isinstance(wanted, Span):
        return [(wanted.start_char, wanted.end_char)]
    if isinstance(wanted, Mention):
        return [(wanted.start, wanted.end)]
    if isinstance(wanted, int) or (not isinstance(wanted, str) and len(wanted) != 2):
        raise ArgumentError("`spans` is a list of words or of (start, end) pairs")
    if not isinstance(wanted, str):
        return [wanted]
    words = wanted.strip()
    starts = [match.start() for match in re.finditer(f"(?={re.escape(words)})", text)]
    if not starts and (given := re.fullmatch(r"(\d{1,9}):(\d{1,9})", words)):
        return [(int(given[1]), int(given[2]))]
    return [(start, start + len(words)) for start in starts]


def _places(doc: Doc, wanted: Wanted) -> Iterator[tuple[int, int]]:
    """In tokens."""
    text = doc.text
    places = [
        (start, end) for start, end in _offsets(text, wanted) if 0 <= start < end <= len(text)
    ]
    if not places:
        raise SettingError(f"the span {wanted!r} is not in the text")
    spans = [span for place in places if (span := doc.char_span(*place)) is not None]
    if not spans:
        tokens = [token.text for token in doc.char_span(*places[0], alignment_mode="expand") or ()]
        raise SettingError(
            f"the span {wanted!r} can never be found: a mention is made of whole tokens, and the "
            f"tokens there are {tokens}"
        )
    return ((span.start, span.end) for span in spans)
