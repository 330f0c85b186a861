"""The experiments behind `benchmarks.papers`. Each gives plain values, ready to print."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_model_from_config

import spacy_crf_products
from spacy_crf_products.api.configs import read_config
from spacy_crf_products.confidence.decoders import SpanDecoder, ViterbiDecoder
from spacy_crf_products.crf.spans import ESTIMATORS
from spacy_crf_products.evaluation import (
    ScoredText,
    make_records,
    measure_calibration,
    paired_test,
    score,
    score_by_label,
)
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.variants.ensemble.config import EnsembleConfig

from . import common, rules
from .papers_speed import tagging_cost

Result = dict[str, Any]
DECODERS = {"viterbi": ViterbiDecoder(), "spans": SpanDecoder()}


def _scores(records: list[ScoredText], scores: Any = None) -> Result:
    scores = scores or score(records)
    return {
        "gold": scores.gold,
        "predicted": scores.predicted,
        "p": f"{100 * scores.precision.value:.1f}",
        "r": f"{100 * scores.recall.value:.1f}",
        "f1": str(scores.f1),
    }


def _confidence(records: list[ScoredText], bin_width: float) -> Result:
    measured = measure_calibration(records, bin_width=bin_width)
    return {
        "entities": measured.entities,
        "rmse": measured.rmse,
        "ece": measured.ece,
        "brier": measured.brier,
        "ap": measured.average_precision,
    }


def _tag(nlp: Language, docs: list[Doc], **options: Any) -> list[ScoredText]:
    return make_records(nlp, docs, gold_tokens=True, **options)


def _read_as(nlp: Language, dev: list[Doc], **changes: Any) -> None:
    """Keep the weights, change the config's way of reading them, and calibrate that on `dev`."""
    pipe = nlp.pipeline[0][1]
    model = replace(pipe._model, config=replace(pipe._model.config, **changes))
    pipe._model = model.calibrated([sample_of(doc, common.bare(doc)) for doc in dev])


def _estimators(nlp: Language, dev: list[Doc], docs: list[Doc], bin_width: float) -> Result:
    """Table 7.4: the best path's spans under each uncalibrated estimator."""
    results = {}
    for estimator in reversed(ESTIMATORS):  # which leaves the exact one in place
        _read_as(nlp, dev, decoder=DECODERS["viterbi"], confidence=estimator)
        results[estimator] = _confidence(_tag(nlp, docs, confidence="raw_confidence"), bin_width)
    return results


def _trained(data: Path, name: str, docs: list[Doc]) -> Language:
    """A CPROD1 set-up, not yet calibrated."""
    paths = {"paths.dictionary": str(data / "cprod1" / "dictionary.dat")}
    config = read_config(f"papers/{name}", paths)
    config["components"][config["nlp"]["pipeline"][0]]["folds"] = 0
    return common.fit(load_model_from_config(config, auto_fill=True), docs)


def _cprod1(data: Path, *splits: str) -> list[Doc]:
    return common.cprod1(data, *splits, nlp=spacy.blank("en"), own_tokens=True)


def rule_models(data: Path) -> Result:
    return {"heuristic": _scores(rules.heuristic(data)), "baseline": _scores(rules.baseline(data))}


def single_crfs(data: Path) -> Result:
    train, dev, test = (_cprod1(data, split) for split in ("train", "dev", "test"))
    results = {}
    for number in range(1, 7):
        nlp, records = _trained(data, f"crf{number}", train), {}
        for name, decoder in DECODERS.items():
            _read_as(nlp, dev, decoder=decoder)
            records[name] = _tag(nlp, test)
        result = results[f"crf{number}"] = {name: _scores(r) for name, r in records.items()}
        result["p_value"] = paired_test(*records.values()).p_value
        if number == 3:  # the one whose figures are in table 7.3
            result["estimators"] = _estimators(nlp, dev, test, 0.1)
    return results


def ensembles(data: Path) -> Result:
    """Members are trained once. Each row pools the first few and is calibrated on dev."""
    nlp, test = _trained(data, "ensemble", _cprod1(data, "train")), _cprod1(data, "test")
    dev = [sample_of(doc, common.bare(doc)) for doc in _cprod1(data, "dev")]
    pipe, results = nlp.get_pipe("crf_ensemble"), {}
    whole = pipe._model

    def run(size: int, pooling: str, threshold: float | None = None) -> list[ScoredText]:
        members = dict(list(whole.config.crfs.items())[:size])
        config = EnsembleConfig(members, whole.config.shared.features.featurizers, pooling=pooling)
        crfs = {name: whole.crfs[name] for name in members}
        pipe._model = replace(whole, config=config, crfs=crfs).calibrated(dev)
        pipe.threshold = threshold
        return _tag(nlp, test)

    for size in range(2, 7):
        records = {"union": run(size, "proposed", 0.0)}
        records |= {pooling: run(size, pooling) for pooling in ("vote", "proposed", "exact")}
        results[str(size)] = {name: _scores(each) for name, each in records.items()}
        if size == 5:
            results["cost"] = tagging_cost(pipe, test)
    pairs = {
        "`proposed` against CRF 1 by Viterbi": (records["proposed"], run(1, "proposed", 0.0)),
        "`exact` against `proposed`": (records["exact"], records["proposed"]),
        "`exact` against CRF 1 by probability": (records["exact"], run(1, "exact")),
    }
    return results | {"tests": {name: str(paired_test(*pair)) for name, pair in pairs.items()}}


def conll2002(data: Path, lang: str) -> Result:
    stem = data / "conll2002" / {"es": "esp", "nl": "ned"}[lang]
    config = read_config("papers/conll2002", {"nlp.lang": lang})
    nlp = spacy_crf_products.train(
        stem.with_suffix(".train"), dev=stem.with_suffix(".testa"), config=config
    )
    testa, testb = (
        common.conll2002(data, lang, split, own_tokens=True, sentences=1)
        for split in ("dev", "test")
    )
    records = _tag(nlp, testa)
    labels = {label: _scores([], scores) for label, scores in score_by_label(records).items()}
    results = {
        "labels": labels | {"overall": _scores(records)},
        "estimators": _estimators(nlp, testa, testa, 0.05),
    }
    for name, decoder in DECODERS.items():
        _read_as(nlp, testa, decoder=decoder)
        results[name] = _before_and_after(
            _tag(nlp, testb, confidence="raw_confidence"), _tag(nlp, testb), 0.05
        )
    return results


def _before_and_after(
    raw: list[ScoredText], calibrated: list[ScoredText], bin_width: float
) -> Result:
    return _scores(calibrated) | {
        "raw": _confidence(raw, bin_width),
        "calibrated": _confidence(calibrated, bin_width),
    }
