"""A summary as tables, which the terminal and the report both show."""

import textwrap
from typing import NamedTuple

from .calibration import MIN_BIN_SIZE, CalibrationError
from .curve import Point, best_f1
from .links import SURE, LinkScores
from .records import ScoredSpan
from .resampling import Estimate
from .scores import Comparison, Scores
from .summary import Summary
from .suspects import SUSPECT_NAMES, place_of

KIND_NAMES = {
    "missed": "missed",
    "spurious": "spurious",
    "boundary": "wrong boundary",
    "label": "wrong label",
    "both": "both wrong",
}

_FEW_DOCUMENTS = 20
_SHOWN_SUSPECTS = 10

Row = list[str | Estimate]


class Table(NamedTuple):
    """The first cell of a row names it."""

    title: str
    header: list[str]
    rows: list[Row]
    note: str = ""


def make_tables(summary: Summary) -> dict[str, Table]:
    """The tables that apply, by name, in reading order."""
    tables = {
        "exact": _by_label(summary, partial=False),
        "partial": _by_label(summary, partial=True),
        "links": _links(summary),
        "novelty": _novelty(summary),
        "slots": _slots(summary),
        "calibration": _calibration(summary),
        "ranking": _ranking(summary),
        "thresholds": _thresholds(summary),
        "comparison": _comparison(summary),
    }
    return {name: table for name, table in tables.items() if table}


def make_notes(summary: Summary) -> list[str]:
    """What a reader must know before trusting the figures."""
    notes = list(summary.cautions)
    if summary.links and summary.links.absent:
        absent = summary.links.absent
        notes.append(f"Gold ids that the catalogue lacks, and so should get no link: {absent:,}.")
    if summary.left_out:
        notes.append(
            f"Predictions left out because they touch unlabelled text: {summary.left_out:,}."
        )
    foreign = [label for label, (exact, _) in summary.by_label.items() if not exact.gold]
    if not summary.exact.gold:
        notes.append("The data has no gold entity, so every prediction counts as wrong.")
    elif foreign:
        notes.append(
            f"No gold entity is labelled {', '.join(foreign)}, so such predictions count as "
            "wrong. Use --labels to score some labels only."
        )
    if 0 < sum(bool(record.gold) for record in summary.records) < _FEW_DOCUMENTS:
        notes.append(
            f"Fewer than {_FEW_DOCUMENTS} documents have gold entities. The intervals resample "
            "whole documents, so they may be far too narrow."
        )
    if not summary.exact.predicted:
        notes.append("The model found no entity that could be scored.")
    unscored = summary.exact.predicted - (
        summary.calibration.entities if summary.calibration else 0
    )
    if unscored and summary.calibration:
        notes.append(f"Predictions without a confidence, left out of calibration: {unscored:,}.")
    elif unscored:
        notes.append("No prediction has a confidence, so calibration is not measured.")
    return notes


def describe_thresholds(summary: Summary) -> str:
    """Such as "0.31", or "ORG 0.4, PER 0.5"; with each component's name if there are several."""
    parts = []
    for name, value in summary.thresholds.items():
        cuts = value if isinstance(value, dict) else {"": value}
        text = ", ".join(f"{label} {cut:.3g}".strip() for label, cut in cuts.items())
        parts.append(f"{name}: {text}" if len(summary.thresholds) > 1 else text)
    return "; ".join(parts) + (" (the mean of the folds)" if parts and summary.folds else "")


def format_text(summary: Summary) -> str:
    """The terminal's output."""
    lines = [f"Model: {summary.model}", f"Data: {summary.data}"]
    lines.append(f"Documents: {len(summary.records):,}")
    if summary.thresholds:
        lines.append(f"Threshold: {describe_thresholds(summary)}")
    lines.append("Scores are in percent, with 95% bootstrap intervals over documents.")
    for table in make_tables(summary).values():
        rows = [[table.title, *table.header], *([str(cell) for cell in row] for row in table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines.append("")
        for name, *cells in rows:
            padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:]))
            lines.append("  ".join([name.ljust(widths[0]), *padded]).rstrip())
    lines += _suspect_lines(summary)
    for note in make_notes(summary):
        lines += ["", textwrap.fill(note, 100)]
    return "\n".join(lines)


def _suspect_lines(summary: Summary) -> list[str]:
    if summary.suspects is None:
        return []

    def side(name: str, span: ScoredSpan | None, text: str) -> str:
        return f"{name} {span.label} {text[span.start : span.end][:60]!r}" if span else ""

    lines = ["", f"Suspect labels: {len(summary.suspects):,}"]
    if len(summary.suspects) > _SHOWN_SUSPECTS:
        lines[-1] += f". The first {_SHOWN_SUSPECTS} follow; --report and --json have more."
    for suspect in summary.suspects[:_SHOWN_SUSPECTS]:
        mistake, name = suspect.mistake, SUSPECT_NAMES[suspect.kind]
        text = summary.records[mistake.document].text
        sides = side("labelled", mistake.gold, text), side("model", mistake.predicted, text)
        place = place_of(suspect, summary.records)
        line = f"{suspect.score:.2f}  {name:14}  {', '.join(filter(None, sides))}  ({place})"
        lines.append("".join(c if c.isprintable() else "\ufffd" for c in line))
    return lines


_SCORE_HEADER = ["precision", "recall", "F1", "found", "gold"]


def _score_row(name: str, scores: Scores) -> Row:
    return [name, *scores[:3], f"{scores.predicted:,}", f"{scores.gold:,}"]


def _by_label(summary: Summary, partial: bool) -> Table:
    rows = [_score_row(label, pair[partial]) for label, pair in summary.by_label.items()]
    if len(rows) != 1:
        rows.append(_score_row("all labels", summary.partial if partial else summary.exact))
    if partial:
        note = "A span that overlaps a gold span of its label earns a half."
        return Table("Partial match", _SCORE_HEADER, rows, note)
    return Table("Exact match", _SCORE_HEADER, rows, "Both boundaries and the label must be right.")


def _links(summary: Summary) -> Table | None:
    if summary.links is None:
        return None

    def row(name: str, scores: LinkScores) -> Row:
        sure = scores.sure_precision if scores.sure else "none"
        return [name, *scores[:2], sure, f"{scores.links:,}", f"{scores.gold:,}"]

    return Table(
        "Links",
        ["precision", "recall", f"precision from {SURE}", "linked", "gold"],
        [
            row("gold mentions", summary.links.gold_mentions),
            row("raw text", summary.links.raw_text),
        ],
        "A link is right if it overlaps a gold mention with its id, or with that of a variant.",
    )


def _novelty(summary: Summary) -> Table | None:
    if summary.novelty is None:
        return None
    rows = [_score_row(group, scores) for group, scores in summary.novelty.items()]
    note = "A span is seen when the training data labels the same text, but for case and spacing."
    return Table("In training", _SCORE_HEADER, rows, note)


def _slots(summary: Summary) -> Table:
    counts = [f"{getattr(summary.slots.counts, kind):,}" for kind in KIND_NAMES]
    return Table(
        "Slot errors",
        ["rate", *KIND_NAMES.values()],
        [["all labels", summary.slots.rate, *counts]],
        "Errors per 100 gold spans. A wrong boundary alone, or a wrong label alone, costs a half.",
    )


def _calibration(summary: Summary) -> Table | None:
    found = summary.calibration
    if found is None:
        return None

    def row(name: str, error: CalibrationError | None) -> Row:
        return [name, *([f"{x:.3f}" for x in error] if error else ["too few", "", ""])]

    return Table(
        "Reliability",
        ["measured", "noise alone", "noise, 95%"],
        [
            row(f"RMSE, bins of {found.bin_width:g}", found.rmse),
            row("ECE", found.ece),
            ["Brier score", f"{found.brier:.3f}", "", ""],
        ],
        "Lower is better. The noise columns give the mean and the 95th percentile of what "
        f"perfectly calibrated scores would show on these {found.entities:,} entities. The RMSE "
        f"uses bins of {MIN_BIN_SIZE} entities or more.",
    )


def _ranking(summary: Summary) -> Table | None:
    if summary.calibration is None:
        return None
    return Table(
        "Ranking",
        ["measured", "ideal", "constant", "worst"],
        [["average precision", *(f"{x:.3f}" for x in summary.calibration.average_precision)]],
        "Over the emitted entities, beside the same entities with the right ones ranked first, "
        "all tied, and ranked last.",
    )


def _thresholds(summary: Summary) -> Table | None:
    if summary.curve is None:
        return None

    def row(name: str, point: Point | None) -> Row:
        if point is None:
            return [name, "not reached", "", "", ""]
        # Rounded down, so that a user who types it in keeps the span that sits on it.
        threshold = int(point.threshold * 10_000 + 1e-9) / 10_000
        return [name, f"{threshold:.4f}", *(f"{100 * x:.1f}" for x in point[1:])]

    rows = [row(f"precision >= {100 * p:g}", point) for p, point in summary.at_precision.items()]
    return Table(
        "In hindsight",
        ["threshold", "precision", "recall", "F1"],
        [*rows, row("best F1", best_f1(summary.curve))],
        "The most recall at each precision. These thresholds are picked on this very data, so "
        "expect less of them on new text.",
    )


def _comparison(summary: Summary) -> Table | None:
    if summary.rival is None:
        return None

    def row(name: str, result: Comparison) -> Row:
        first, second = f"{100 * result.first:.1f}", f"{100 * result.second:.1f}"
        return [name, first, second, result.difference, f"{result.p_value:.4f}"]

    return Table(
        f"Against {summary.rival.model}",
        ["this model", "that model", "difference", "p"],
        [row("exact F1", summary.rival.f1), row("slot error rate", summary.rival.slot_error_rate)],
        "A paired test: p is how often a difference this large appears when the two models' "
        "outputs are swapped at random, document by document.",
    )
