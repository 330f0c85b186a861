"""The explanations of `explanation.spans`, as lines of text."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

Fields = dict[str, Any]

_OUTCOMES = {
    "found": "found",
    "taken": "not found: an earlier component has set or blocked these tokens",
    "outranked": "not found: an overlapping span was chosen",
    "below_threshold": "not found: below the threshold",
    "not_proposed": "not found: the decoder did not propose it",
    "removed": "found, but then removed or changed by a later component",
}


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _mention(span: Fields) -> str:
    return f"{_quoted(span['text'])} {span['label']}"


def _mentions(spans: Sequence[Fields]) -> str:
    return ", ".join(map(_mention, spans)) or "no mention"


def _columns(rows: Sequence[Sequence[str]], indent: int) -> Iterator[str]:
    """The first column is a number, set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    for number, *rest in rows:
        cells = [number.rjust(widths[0]), *map(str.ljust, rest, widths[1:])]
        yield (" " * indent + "  ".join(cells)).rstrip()


def _contrast(member: Fields) -> Iterator[str]:
    yield f"  Weighed against {_mentions(member['rival'])}: {member['margin']:+.2f}"
    rows = [
        (
            f"{term['weight']:+.2f}",
            _quoted(term["token"]),
            f"{term['tag']}, not {term['rival_tag']}",
            term["description"] + ("" if term["value"] is None else f" ({term['value']:.3g})"),
        )
        for term in member["for"] + member["against"]
    ]
    rest = [(f"{member['rest']:+.2f}", "", "", "all other features")] if member["rest"] else []
    yield from _columns(rows + rest, 4)


def _span(span: Fields) -> Iterator[str]:
    yield f"{_mention(span)} at {span['start']}:{span['end']}: {_OUTCOMES[span['outcome']]}"
    if span["members"]:
        yield (
            f"  Confidence {span['confidence']:.3f} (raw {span['raw_confidence']:.3f}), "
            f"threshold {span['threshold']:.3f}"
        )
    for other in span["overlapping"]:
        yield f"  Overlaps {_mention(other)}, confidence {other['confidence']:.3f}"
    for member in span["members"]:
        if len(span["members"]) > 1:
            yield "  Member {name} gives {score:.3f}, prior {prior:.2f}".format_map(member)
        if "margin" in member:
            yield from ("  " * (len(span["members"]) > 1) + line for line in _contrast(member))


def text_lines(report: Fields) -> Iterator[str]:
    for span in report["spans"]:
        yield from _span(span)
        yield ""
    if not report["spans"]:
        yield "Nothing was found or nearly found. Name a span with --span (`spans` in Python).\n"
    for name, readings in report["readings"].items():
        several = any(reading["sequence"] for reading in readings)
        rows = [
            (
                f"{r['probability']:.3f}",
                *[f"sequence {r['sequence']}"] * several,
                _mentions(r["entities"]),
            )
            for r in readings
        ]
        if rows:
            yield "Likeliest readings" + (
                f" of member {name}" if len(report["readings"]) > 1 else ""
            )
            yield from _columns(rows, 2)


def model_lines(report: Fields) -> Iterator[str]:
    for member in report["members"]:
        title = f"Member {member['name']}: " if len(report["members"]) > 1 else ""
        yield f"{title}{member['features']:,} features, {member['weights']:,} weights"
        lists = {
            f"{side.capitalize()} {label}": terms
            for label, sides in member["labels"].items()
            for side, terms in sides.items()
        }
        for heading, terms in (lists | {"Moves between tags": member["moves"]}).items():
            yield heading
            yield from _columns(
                [(f"{t['weight']:+.2f}", t["tag"], t["description"]) for t in terms], 2
            )
        yield ""
