"""Finding a training config, changing it, and making its pipeline."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.training.initialize import init_nlp
from spacy.util import load_config, load_config_from_str, load_model_from_config
from thinc.api import Config

from ..errors import CrfProductsError, InputError, SettingError
from .arguments import ArgumentError

_PACKAGE = Path(__file__).parents[1]
# A wheel has the configs inside the package, and a clone has them beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
READER = "crf_products.Corpus.v1"
INDUCTION = {"@misc": "crf_products.Ripper.v1"}
TRAINERS = {
    name: f"crf_products.{name.capitalize()}.v1"
    for name in ("lbfgs", "sgd", "perceptron", "ssvm", "hmm")
}


def read_config(name: str | Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """A config file, or a shipped one by name, such as "ner" or "papers/crf1.cfg"."""
    path = Path(name)
    if not path.is_file():
        path = (CONFIGS / path).with_suffix(".cfg")
    if not path.is_file():
        shipped = sorted(p.relative_to(CONFIGS).with_suffix("") for p in CONFIGS.rglob("*.cfg"))
        known = ", ".join(p.as_posix() for p in shipped)
        raise InputError(name, None, f"no such config file. Shipped ones are: {known}")
    try:
        return load_config(path, dict(overrides or {}))
    except ValueError as error:
        raise InputError(path, None, str(error).strip()) from None


def chosen_config(config: str | Path | Config | None, lang: str | None) -> Config:
    """A copy, which the caller may change."""
    overrides = {"nlp.lang": lang} if lang else {}
    if isinstance(config, Mapping):
        return overridden(Config(config), overrides)
    return read_config(config or ("products" if lang in (None, "en") else "ner"), overrides)


def overridden(config: Config, overrides: Mapping[str, Any] | None) -> Config:
    try:
        return load_config_from_str(config.to_str(interpolate=False), dict(overrides or {}))
    except ValueError as error:
        hint = "Give a setting's whole name, such as components.crf_ner.threshold"
        raise ArgumentError(f"`overrides`: {str(error).strip()}\n{hint}") from None


def crf_blocks(config: Config, needed_by: str | None) -> dict[str, Any]:
    """The settings of each crf_ner in a config."""
    blocks = config.get("components", {})
    crfs = {key: block for key, block in blocks.items() if block.get("factory") == "crf_ner"}
    if needed_by and not crfs:
        raise ArgumentError(f"{needed_by} is for crf_ner; the config has none")
    return crfs


def choose_trainer(block: dict[str, Any], short: str) -> None:
    """A trainer of that kind keeps its settings."""
    if short not in TRAINERS:
        raise ArgumentError(f"`trainer` is one of {', '.join(TRAINERS)}; not {short!r}")
    if block.get("trainer", {}).get("@misc") != TRAINERS[short]:
        block["trainer"] = {"@misc": TRAINERS[short]}


def with_crf_options(
    config: Config, trainer: str | None, templates: str | Path | None, induce: bool, stream: bool
) -> Config:
    """Write these arguments of `train` into each crf_ner of the config."""
    given = {"trainer": trainer, "stream": stream, "templates": templates, "induce": induce}
    first = next((f"`{name}`" for name, value in given.items() if value), None)
    for key, block in crf_blocks(config, first).items():
        if templates:
            features = block.setdefault("features", {"@misc": "crf_products.Features.v1"})
            features["template_file"] = str(templates)
        if induce and not block.get("induction"):
            block["induction"] = dict(INDUCTION)
        batch = block.get("trainer", {}).get("@misc") in (None, TRAINERS["lbfgs"])
        if trainer or (stream and batch):
            choose_trainer(block, trainer or "sgd")
        if stream:
            own = config.setdefault("initialize", {}).setdefault("components", {})
            own.setdefault(key, {})["stream"] = "${corpora.train}"
    if stream:
        batcher = {"@batchers": "spacy.batch_by_sequence.v1", "size": 1}
        config.setdefault("training", {}).update(max_epochs=-1, max_steps=1, batcher=batcher)
    return config


def reader_block(path: Path | str, **options: Any) -> dict[str, Any]:
    return {"@readers": READER, "path": str(path), **options}


def tokenizer_of(config: Config) -> Language:
    """The config's pipeline without its components."""
    try:
        plain = Config({"nlp": {**config["nlp"], "pipeline": []}, "components": {}})
        return load_model_from_config(plain, auto_fill=True)
    except (ValueError, ImportError, KeyError) as error:  # how spaCy refuses a config
        raise SettingError(f"the config cannot be used: {str(error).strip()}") from None


def initialized(
    config: Config, data: Path, dev: Path | None, reading: Mapping[str, Any]
) -> Language:
    """The config's pipeline, which has been shown the data and is ready to train."""
    for path in filter(None, (data, dev)):
        if str(path) == "-" or Path(path).is_fifo():
            raise InputError(path, None, "training rereads its data, so it needs a file")
    config = config.copy()
    config.setdefault("paths", {}).update(train=str(data), dev=dev and str(dev))
    config["training"] = {"seed": 0, "gpu_allocator": None, **config.get("training", {})}
    corpora = config.setdefault("corpora", {})
    for split in ("train", "dev"):
        own = corpora.get(split, {})
        if own.get("@readers") != READER:
            own = reader_block(f"${{paths.{split}}}")
        corpora[split] = {**own, **reading}
    try:
        return init_nlp(config)
    except CrfProductsError:
        raise
    except (ValueError, ImportError, KeyError) as error:  # how spaCy refuses a config
        raise SettingError(f"the config cannot be used: {str(error).strip()}") from None
