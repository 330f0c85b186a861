"""`train`: a config and labelled data to a pipeline."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.util import get_sourced_components, load_model_from_config, resolve_dot_names
from thinc.api import Config

from ..corpora import Corpus
from ..corpora.loading import check_option_names
from ..errors import SettingError
from ..pipeline.crf_ner import CrfNer
from ..pipeline.sources import only_pipe
from ..pipeline.span_component import SpanComponent
from .arguments import ArgumentError
from .configs import (
    INDUCTION,
    choose_trainer,
    chosen_config,
    crf_blocks,
    initialized,
    overridden,
    with_crf_options,
)
from .data import Data, as_file, is_path
from .loading import Model, has_network, lift_length_limit, load, name_of
from .spacy_loop import train_by_loop


def train(
    data: Data,
    *,
    dev: Data | None = None,
    config: str | Path | Config | None = None,
    lang: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    trainer: str | None = None,
    templates: str | Path | None = None,
    induce: bool = False,
    stream: bool = False,
    from_model: Model | None = None,
    **reading: Any,
) -> Language:
    """Train a pipeline on labelled text. Keep it with `save`.

    data: a file or folder in any readable format, or Docs or Examples with `doc.ents`.
    dev: held-out text to calibrate on. Without it, calibration is by cross-validation.
    config: a config, its file or a shipped one's name: "products", or "ner" if `lang` is not "en".
    lang: the language, in place of the config's.
    overrides: settings by their dotted names, such as {"components.crf_ner.threads": 2}.
    trainer: "lbfgs", "sgd", "perceptron", "ssvm" or "hmm", in place of the config's.
    templates: a file of more feature templates, in CRF++ syntax.
    induce: first find conjunctions of features.
    stream: read the data afresh for each epoch, and never hold it all.
    from_model: go on from a copy of this pipeline, with its features and other components.
    reading: options for reading the data, as in `read_corpus`.
    """
    check_option_names(name for name in reading if name not in ("part", "dev_share", "seed"))
    if from_model is not None:
        fresh = {"config": config, "lang": lang, "stream": stream, "templates": templates}
        for name in (name for name, given in (fresh | {"induce": induce}).items() if given):
            raise ArgumentError(f"`{name}` cannot be combined with `from_model`")
    with as_file(data, "data", reading) as path, as_file(dev, "dev", reading) as dev_path:
        if from_model is not None:
            return _warm_start(from_model, path, dev_path, trainer, overrides, reading)
        chosen = with_crf_options(chosen_config(config, lang), trainer, templates, induce, stream)
        nlp = _from_scratch(overridden(chosen, overrides), path, dev_path, reading)
    for split, given in (("train", data), ("dev", dev)):
        if not is_path(given):
            nlp.config["paths"][split] = None
    lift_length_limit(nlp)
    return nlp


def _from_scratch(
    config: Config, data: Path, dev: Path | None, reading: dict[str, Any]
) -> Language:
    nlp = initialized(config, data, dev, reading)
    pipes, sourced = _trained_components(nlp), get_sourced_components(config)
    ours = {name: pipe for name, pipe in pipes.items() if isinstance(pipe, SpanComponent)}
    held_out: Any = dev and resolve_dot_names(nlp.config.interpolate(), ["corpora.dev"])[0]
    for pipe in ours.values() if held_out else ():
        pipe._offer_dev(held_out)
    if _needs_loop(nlp, pipes):
        nlp = train_by_loop(nlp, has_dev=dev is not None)
        for name in sourced.keys() & ours.keys() if held_out else ():
            if ours[name].model is None:  # a network calibrates as it learns
                nlp.get_pipe(name).calibrate(held_out(nlp))  # type: ignore[attr-defined]
    else:
        for pipe in ours.values():
            pipe._fit_waiting()
        if held_out:
            scores, weights = nlp.evaluate(held_out(nlp)), nlp.config["training"]["score_weights"]
            nlp.meta["performance"] = {name: scores.get(name, 0.0) for name in weights} | {
                f"{name}_loss": pipe._trained().loss for name, pipe in ours.items()
            }
    for pipe in ours.values():
        pipe._end_run()
    return nlp


def _trained_components(nlp: Language) -> dict[str, Any]:
    """Those that learn, and that the config has not frozen."""
    frozen = nlp.config["training"]["frozen_components"]
    return {n: pipe for n, pipe in nlp.pipeline if n not in frozen and hasattr(pipe, "update")}


def summaries(nlp: Language, warm: bool) -> list[str]:
    """A line about each of our components that `train` has just fitted."""
    pipes = [only_pipe(nlp, "", "crf_ner", CrfNer)] if warm else _trained_components(nlp).values()
    return [pipe._summary() for pipe in pipes if isinstance(pipe, SpanComponent)]


def _needs_loop(nlp: Language, pipes: Mapping[str, Any]) -> bool:
    """Whether anything learns batch by batch, or the config hooks into spaCy's loop."""
    training = nlp.config["training"]
    plain_log = training["logger"]["@loggers"].startswith("spacy.ConsoleLogger")
    whole = all(getattr(pipe, "_waiting", None) is not None for pipe in pipes.values())
    return has_network(nlp) or not whole or not plain_log or bool(training.get("before_update"))


def _warm_start(
    model: Model,
    data: Path,
    dev: Path | None,
    trainer: str | None,
    overrides: Mapping[str, Any] | None,
    reading: dict[str, Any],
) -> Language:
    if trainer not in (None, "lbfgs", "sgd"):
        raise ArgumentError("`from_model` goes on by likelihood: its `trainer` is lbfgs or sgd")
    nlp = model if isinstance(model, Language) else load(model)
    name = only_pipe(nlp, name_of(model), "crf_ner", CrfNer).name
    if trainer or overrides or nlp is model:
        config, limit = nlp.config.copy(), nlp.max_length
        if trainer:
            choose_trainer(config["components"][name], trainer)
        config = overridden(config, overrides)
        try:
            nlp = load_model_from_config(config, auto_fill=True).from_bytes(nlp.to_bytes())
        except ValueError as error:
            raise SettingError(f"the settings cannot be used: {str(error).strip()}") from None
        nlp.max_length = limit
    pipe: Any = nlp.get_pipe(name)
    pipe._warm_start(Corpus(data, reading), dev and Corpus(dev, reading), reading.get("labels"))
    nlp.meta.pop("performance", None)
    return nlp


def induce_templates(config: Config, data: Path, overrides: Any, reading: dict[str, Any]) -> Any:
    """Every template that induction finds for the config's first `crf_ner`, with its gain."""
    name, block = next(iter(crf_blocks(config, "induce").items()))
    block["induction"] = block.get("induction") or dict(INDUCTION)
    pipe: Any = initialized(overridden(config, overrides), data, None, reading).get_pipe(name)
    return pipe._induce()
