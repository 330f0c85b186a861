"""Say why a span was or was not found, or show a model's strongest features.

With a text, it explains the mentions found and the closest misses, or the spans that --span
names. Without one, it lists the features that weigh most.
"""

import argparse
import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import ModelError, SettingError
from ..explanation.lines import model_lines, text_lines
from ._models import add_model_arguments, load_model

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc


def _count(given: str) -> int:
    if not given.isdecimal() or int(given) > 10_000:
        raise argparse.ArgumentTypeError(f"expected a number from 0 to 10000, not {given!r}")
    return int(given)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="?", help="the text to explain")
    add_model_arguments(parser)
    parser.add_argument(
        "--span",
        action="append",
        default=[],
        metavar="WORDS",
        help="explain this part of the text, given as it stands or as START:END in characters",
    )
    parser.add_argument("--label", help="the label to ask about (default: the likeliest)")
    parser.add_argument("--component", metavar="NAME", help="default: the pipeline's first CRF")
    parser.add_argument(
        "--top", type=_count, default=5, metavar="N", help="features on each side (default: 5)"
    )
    parser.add_argument(
        "--readings", type=_count, default=3, metavar="N", help="whole readings (default: 3)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _component(nlp: "Language", name: str | None) -> Any:
    pipes = {n: pipe for n, pipe in nlp.pipeline if getattr(pipe, "_explainable", False)}
    if not pipes:
        raise ModelError("the pipeline has no crf_ner, crf_products or crf_ensemble to explain")
    if name is not None and name not in pipes:
        raise SettingError(f"cannot explain {name!r}; choose from {', '.join(pipes)}")
    return pipes[name or next(iter(pipes))]


def _places(doc: "Doc", wanted: str) -> Iterator[tuple[int, int]]:
    """The tokens of each occurrence of some words, or else of START:END."""
    words = wanted.strip()
    places = [
        (m.start(), m.start() + len(words))
        for m in re.finditer(f"(?={re.escape(words)})", doc.text)
    ]
    if not places and (offsets := re.fullmatch(r"(\d{1,9}):(\d{1,9})", words)):
        places = [(int(offsets[1]), int(offsets[2]))]
    places = [(start, end) for start, end in places if start < end <= len(doc.text)]
    if not places:
        raise SettingError(f"--span {wanted!r} is not in the text")
    spans = [span for place in places if (span := doc.char_span(*place)) is not None]
    if not spans:
        tokens = [token.text for token in doc.char_span(*places[0], alignment_mode="expand") or ()]
        raise SettingError(
            f"--span {wanted!r} can never be found: a mention is made of whole tokens, and the "
            f"tokens there are {tokens}"
        )
    return ((span.start, span.end) for span in spans)


def _explain_text(nlp: "Language", pipe: Any, args: argparse.Namespace) -> dict[str, Any]:
    from ..explanation.spans import Explanation

    if re.search("[\ud800-\udfff]", args.text):
        raise SettingError("the text is not valid in this terminal's encoding")
    at = [each for _, each in nlp.pipeline].index(pipe)
    doc = nlp(args.text, disable=nlp.pipe_names[at:])
    asked = [(*place, args.label) for wanted in args.span for place in _places(doc, wanted)]
    view = Explanation(pipe._trained(), doc, pipe._threshold, hold=not pipe._replace)
    report = view.report(asked, args.top, args.readings)
    ents = nlp(doc, disable=nlp.pipe_names[:at]).ents
    final = {(ent.start_char, ent.end_char, ent.label_) for ent in ents}
    for span in report["spans"]:
        if span["outcome"] == "found" and (span["start"], span["end"], span["label"]) not in final:
            span["outcome"] = "removed"
    return report


def run(args: argparse.Namespace) -> None:
    if args.span and args.text is None:
        raise SettingError("--span needs a text")
    if args.label is not None and not args.span:
        raise SettingError("--label needs --span")
    from ..explanation.spans import explain_model

    nlp = load_model(args.model, args.threshold)
    pipe = _component(nlp, args.component)
    if args.text is None:
        report, lines = explain_model(pipe._trained(), args.top), model_lines
    else:
        report, lines = _explain_text(nlp, pipe, args), text_lines
    print(json.dumps(report) if args.json else "\n".join(lines(report)).rstrip())
