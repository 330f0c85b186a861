"""`evaluate` and `cross_validate`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from thinc.api import Config

from ..errors import InputError
from ..evaluation import ScoredText, gold_record, make_records
from ..evaluation.report import tables_html, write_report
from ..evaluation.summary import Summary, build_evaluation
from ..evaluation.tables import format_text
from ..evaluation.thresholds import chosen_thresholds, thresholds_at
from ..pipeline.crf_ner import CrfNer
from ..pipeline.learnt import SEEN_SHARE, Learnt
from ..pipeline.sources import BUNDLED
from ..pipeline.span_component import SpanComponent
from .arguments import ArgumentError, check_threshold
from .catalogue import lend_linker, load_linker
from .configs import chosen_config, overridden
from .data import Data, data_name, load_gold
from .folds import Folds
from .link_scores import evaluate_links
from .loading import Model, as_pipeline, is_bundled, is_model, name_of

PRECISIONS = (0.5, 0.8, 0.9)


class Evaluation(Summary):
    """Every figure of one evaluation. `print` shows the tables, and `to_json` has all of them."""

    @property
    def precision(self) -> float:
        """From 0 to 1, by exact span and label; so are `recall` and `f1`."""
        return self.exact.precision.value

    @property
    def recall(self) -> float:
        return self.exact.recall.value

    @property
    def f1(self) -> float:
        return self.exact.f1.value

    def to_html(self, path: str | Path) -> None:
        """Write the report: one page with the tables, plots and every error."""
        write_report(path, self)

    def __str__(self) -> str:
        return format_text(self)

    def __repr__(self) -> str:
        figures = f"precision={self.precision:.3f}, recall={self.recall:.3f}, f1={self.f1:.3f}"
        return f"Evaluation({figures}, documents={len(self.records)})"

    def _repr_html_(self) -> str:
        return tables_html(self)


def evaluate(
    data: Data,
    model: Model = BUNDLED,
    *,
    compare: Model | None = None,
    train: Data | None = None,
    threshold: float | None = None,
    precisions: Sequence[float] = PRECISIONS,
    spans_key: str | None = None,
    catalogue: str | Path | None = None,
    catalogue_columns: Mapping[str, str] | None = None,
    **reading: Any,
) -> Evaluation:
    """Score any spaCy pipeline on labelled data: F1 with intervals, calibration and errors.

    data: a file or folder in any readable format, or Docs or Examples with `doc.ents`.
    compare: a second pipeline, for a paired test.
    train: the training data, to score unseen mentions apart.
    threshold: in place of the model's own.
    precisions: give the recall at each of these.
    spans_key: score `doc.spans[spans_key]`, which may nest, and not `doc.ents`.
    catalogue: also link to this file, and score the links against the mentions' ids.
    catalogue_columns: as in `load`.
    reading: options for reading the data, as in `read_corpus`.
    """
    _check(threshold, precisions)
    if is_model(data):
        raise ArgumentError(f"`data` comes first and `model` second, but {name_of(data)} is first")  # type: ignore[arg-type]
    nlp, name = as_pipeline(model), name_of(model)
    for _, pipe in nlp.pipeline if nlp is not model else ():
        if isinstance(pipe, CrfNer) and {*(reading.get("labels") or ())} & {
            *pipe._trained().hidden
        }:
            pipe._shown = pipe._trained().labels
    linker = load_linker(catalogue, catalogue_columns)
    if is_bundled(model):
        lend_linker(nlp, linker)
    with nullcontext() if threshold is None else thresholds_at(nlp, threshold, name):
        docs, settings = _gold(data, nlp, reading, spans_key), _scoring(reading, spans_key)
        seen = None if train is None else load_gold(train, nlp, reading, spans_key)
        records, thresholds = make_records(nlp, docs, **settings), chosen_thresholds(nlp)
    summary = build_evaluation(
        records,
        model=name,
        data=data_name(data),
        thresholds=thresholds,
        training=None if seen is None else [gold_record(doc, spans_key) for doc in seen],
        precisions=precisions,
        compare=_baseline(compare, docs, settings),
    )
    links = evaluate_links(linker, docs, records, summary.data) if linker else None
    return replace(
        Evaluation(**vars(summary)), links=links, cautions=_seen_text(nlp, docs, seen or [])
    )


def _seen_text(nlp: Language, docs: list[Doc], training: list[Doc]) -> tuple[str, ...]:
    known = [pipe._learnt for _, pipe in nlp.pipeline if isinstance(pipe, SpanComponent)]
    known.append(Learnt().plus(doc.text for doc in training))
    share = max(learnt.share(doc.text for doc in docs) for learnt in known)
    caution = f"The model has learnt from {share:.0%} of these texts, so its scores are too high."
    return (caution,) if share > SEEN_SHARE else ()


def cross_validate(
    data: Data,
    *,
    folds: int = 5,
    dev: Data | None = None,
    config: str | Path | Config | None = None,
    lang: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    compare: Model | None = None,
    threshold: float | None = None,
    precisions: Sequence[float] = PRECISIONS,
    spans_key: str | None = None,
    **reading: Any,
) -> Evaluation:
    """Score each text by a model trained on the other folds, and list labels that look wrong.

    dev: held-out text on which each fold's model calibrates.
    The other arguments are those of `train` and `evaluate`.
    """
    _check(threshold, precisions)
    if folds < 2:
        raise ArgumentError(f"`folds` must be 2 or more, not {folds}")
    runner = Folds(overridden(chosen_config(config, lang), overrides), folds, threshold, reading)
    nlp, reading = runner.tokenizer(), runner.options
    docs, settings = _gold(data, nlp, reading, spans_key, True), _scoring(reading, spans_key)
    held_out = None if dev is None else load_gold(dev, nlp, reading, spans_key, True)
    baseline = _baseline(compare, docs, settings)
    named = "the given config" if isinstance(config, Mapping) else config or "the default config"
    summary = build_evaluation(
        runner.records(docs, held_out, **settings),
        model=f"{folds} folds of {named}",
        data=data_name(data),
        thresholds=runner.thresholds(),
        precisions=precisions,
        compare=baseline,
        folds=folds,
    )
    return Evaluation(**vars(summary))


def _check(threshold: float | None, precisions: Iterable[float]) -> None:
    check_threshold(threshold)
    if not isinstance(precisions, Iterable):
        raise ArgumentError(f"`precisions` is a list, such as [{precisions}]")
    if not all(0 < wanted <= 1 for wanted in precisions):
        raise ArgumentError(f"`precisions` are above 0 and up to 1, not {precisions}")


def _gold(
    data: Data, nlp: Language, reading: dict[str, Any], key: str | None, for_training: bool = False
) -> list[Doc]:
    docs = load_gold(data, nlp, reading, key, for_training)
    if not any(doc.has_annotation("ENT_IOB") for doc in docs if len(doc)):
        cause = "no text in it is labelled, so nothing can be scored"
        raise InputError(data_name(data), None, cause)
    return docs


def _scoring(reading: Mapping[str, Any], spans_key: str | None) -> dict[str, Any]:
    """The options of `make_records`."""
    labels, own = reading.get("labels"), bool(reading.get("own_tokens"))
    return {"labels": labels, "gold_tokens": own, "spans_key": spans_key, "sweep": True}


def _baseline(
    model: Model | None, docs: list[Doc], settings: dict[str, Any]
) -> tuple[str, list[ScoredText]] | None:
    if model is None:
        return None
    name = name_of(model) if isinstance(model, Language) else str(model)
    return name, make_records(as_pipeline(model), docs, **settings)
