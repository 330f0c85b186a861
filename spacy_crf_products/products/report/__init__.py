"""The page of `summarize`: one file that needs nothing else. Its template is autoescaped."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ... import __version__
from ..periods import periods_between
from ..table import EXAMPLE_REACH, Example, ProductCount, Subject, group_order, ranked

_ROWS, _BARS, _LINES, _COLUMNS, _POINTS = 500, 15, 5, 8, 400
_WIDTH, _HEIGHT = 640, 260
_SENTENCE_END = re.compile(r"[.!?](?=\s+[A-Z])|\n")


@dataclass
class Row:
    """A subject over all groups."""

    subject: Subject
    mentions: int = 0
    texts: int = 0
    parts: Counter[str] = field(default_factory=Counter)
    groups: Counter[str | None] = field(default_factory=Counter)

    @property
    def name(self) -> str:
        return self.subject.product or self.subject.brand or self.subject.kind or "(no brand)"


def _totals(counts: Sequence[ProductCount]) -> list[Row]:
    rows: dict[Subject, Row] = {}
    for count in counts:
        subject = Subject(*count[:4])
        row = rows.setdefault(subject, Row(subject))
        row.mentions, row.texts = row.mentions + count.mentions, row.texts + count.texts
        row.parts.update(count.products or count.spellings)
        row.groups[count.group] = count.mentions
    return sorted(rows.values(), key=lambda row: (-row.mentions, -row.texts, row.name))


def _sentence(example: Example) -> tuple[str, str, str]:
    """As much of the mention's sentence as was kept, in whole words."""
    *earlier, before = _SENTENCE_END.split(example.before)
    end = _SENTENCE_END.search(example.after)
    after = example.after[: end.end()] if end else example.after
    if not earlier and len(before) == EXAMPLE_REACH:
        before = "… " + before.partition(" ")[2]
    if not end and len(after) == EXAMPLE_REACH:
        after = after.rpartition(" ")[0] + " …"
    return before.lstrip(), example.name, after.rstrip()


def _steps(sizes: Mapping[str | None, int], period: str) -> list[str]:
    """The periods of the trend. Empty ones are left out only if they would crowd out the rest."""
    seen = sorted(filter(None, sizes))
    every = periods_between(seen[0], seen[-1], period) if seen else []
    return every if len(every) <= max(_POINTS, 3 * len(seen)) else seen


def _line(
    row: Row, steps: Sequence[str], top: float, width: int, height: int
) -> list[tuple[float, float]]:
    across = width / max(len(steps) - 1, 1)
    return [
        (round(i * across, 1), round(height * (1 - row.groups[step] / top), 1))
        for i, step in enumerate(steps)
    ]


def _path(points: Sequence[tuple[float, float]]) -> str:
    """Without the points inside a level stretch."""
    heights = [y for _, y in points]
    kept = (p for i, p in enumerate(points) if not i or heights[i - 1 : i + 2] != [p[1]] * 3)
    return " ".join(f"{x:g},{y:g}" for x, y in kept)


def _trend(rows: Sequence[Row], steps: Sequence[str]) -> dict[str, Any]:
    most = max(1, *(row.groups[step] for row in rows for step in steps))
    unit = 10 ** max(math.floor(math.log10(most / 4)), 0)
    tick = next(unit * n for n in (1, 2, 5, 10) if 5 * unit * n >= most)
    top, every = tick * math.ceil(most / tick), math.ceil(len(steps) / 6)
    return {
        "lines": [(row, _line(row, steps, top, _WIDTH, _HEIGHT)) for row in rows],
        "levels": [(n, _HEIGHT * (1 - n / top)) for n in range(0, top + 1, tick)],
        "dates": [(steps[i], i * _WIDTH / (len(steps) - 1)) for i in range(0, len(steps), every)],
    }


def report_page(
    counts: Sequence[ProductCount],
    per: str,
    by: str | None,
    period: str | None,
    sizes: Counter[str | None],
    examples: Mapping[Subject, list[Example]],
    top: int | None,
) -> str:
    every = _totals(counts)
    rows = every[: _ROWS if top is None else top or None]
    steps = _steps(sizes, period) if period and rows else []
    steps = steps if len(steps) > 1 else []
    columns = [group for group, _ in sizes.most_common(_COLUMNS)] if by and not steps else []
    kinds = Counter[str]()
    for row in every if per == "product" else ():
        kinds[row.subject.kind or "other"] += row.mentions
    environment = Environment(
        loader=PackageLoader("spacy_crf_products", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("products/report/page.html").render(
        per=per,
        by=by,
        period=period,
        sizes=sizes,
        rows=rows,
        bars=rows[:_BARS],
        kinds=ranked(kinds),
        subjects=len(every),
        mentions=sum(row.mentions for row in every),
        linked=any(row.subject.id for row in rows),
        steps=steps,
        trend=steps and _trend(rows[:_LINES], steps),
        columns=sorted(columns, key=group_order),
        zip=zip,
        spark=lambda row: _path(
            _line(row, steps, max(1, *map(row.groups.__getitem__, steps)), 90, 20)
        ),
        path=_path,
        sentences=lambda row: map(_sentence, examples.get(row.subject, ())),
        version=__version__,
    )
