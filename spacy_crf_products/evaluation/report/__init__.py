"""The HTML report: one file that needs nothing else.

To add a section, put a template in this folder and pass `write_report` a `Section` that names
it. The template is autoescaped, and can import `macros.html`.
"""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from ... import __version__
from ..._files import atomic_write
from ..summary import Summary
from ..tables import describe_thresholds, make_notes, make_tables
from .excerpts import error_browser, suspect_list
from .plots import curve_plot, reliability_plot
from .trees import tree_gallery


class Section(NamedTuple):
    """A part of the page. `id` is its anchor; its template reads `context` as `data`."""

    id: str
    title: str
    template: str
    context: Mapping[str, Any]


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def tables_html(summary: Summary) -> str:
    """The tables and notes alone, for a notebook."""
    data = {"tables": make_tables(summary).values()}
    notes = "".join(f"<p>{escape(note)}</p>" for note in make_notes(summary))
    return _environment().get_template("tables.html").render(data=data) + notes


def write_report(path: str | Path, summary: Summary, extra: Iterable[Section] = ()) -> None:
    """Write the page whole or not at all. `extra` sections follow the standard ones."""
    template = _environment().get_template("page.html")
    page = template.render(
        summary=summary,
        threshold=describe_thresholds(summary),
        notes=make_notes(summary),
        sections=[*_standard_sections(summary), *extra],
        version=__version__,
    )
    with atomic_write(path) as stream:
        stream.write(page.encode("utf-8", errors="replace"))  # a file name may not be Unicode


def _standard_sections(summary: Summary) -> Iterable[Section]:
    tables = make_tables(summary)

    def pick(*names: str) -> list:
        return [tables[name] for name in names if name in tables]

    scores = pick("exact", "links", "novelty", "partial", "slots")
    yield Section("scores", "Scores", "tables.html", {"tables": scores})
    if summary.rival:
        yield Section("comparison", "Comparison", "tables.html", {"tables": pick("comparison")})
    if summary.calibration:
        context = {
            "plot": reliability_plot(summary.calibration),
            "tables": pick("calibration", "ranking"),
        }
        yield Section("reliability", "Reliability", "reliability.html", context)
    if summary.curve:
        context = {"plot": curve_plot(summary, summary.curve), "tables": pick("thresholds")}
        yield Section("curve", "Precision and recall", "curve.html", context)
    if gallery := tree_gallery(summary.records):
        yield Section("trees", "Trees", "trees.html", gallery)
    if summary.suspects is not None:
        context = suspect_list(summary.suspects, summary.records)
        yield Section("suspects", "Suspect labels", "suspects.html", context)
    yield Section("errors", "Errors", "errors.html", error_browser(summary.records))
