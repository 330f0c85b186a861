"""Running `spacy train`'s own code on a config, for the commands that train."""

import io
import sys
import tempfile
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.training.initialize import init_nlp
from spacy.training.loop import train
from spacy.util import load_config, load_model_from_config, load_model_from_path
from thinc.api import Config

from ..corpora import iter_docs
from ..errors import CrfProductsError, InputError, SettingError

_PACKAGE = Path(__file__).parents[1]
# A wheel has the configs inside the package, and a clone has them beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_CALIBRATED = ("crf_ner", "crf_products", "crf_ensemble", "crf_neural", "crf_tree")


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


def _reader(path: Path | str, options: Mapping[str, Any]) -> dict[str, Any]:
    return {"@readers": "crf_products.Corpus.v1", "path": str(path), **options}


def tokenizer_of(config: Config) -> Language:
    """The config's pipeline without its components."""
    try:
        plain = Config({"nlp": {**config["nlp"], "pipeline": []}, "components": {}})
        return load_model_from_config(plain, auto_fill=True)
    except (ValueError, ImportError, KeyError) as error:  # how spaCy refuses a config
        raise SettingError(f"the config cannot be used: {str(error).strip()}") from None


def _with_corpora(
    config: Config, data: Path, dev: Path | None, options: Mapping[str, Any], scratch: Path
) -> Config:
    """Without dev data the components cross-validate, and spaCy's loop scores one stand-in text."""
    for path in filter(None, (data, dev)):
        if str(path) == "-" or Path(path).is_fifo():
            raise InputError(path, None, "training rereads its data, so it needs a file")
    config = config.copy()
    config.setdefault("paths", {}).update(train=str(data), dev=dev and str(dev))
    config["training"] = {"seed": 0, "gpu_allocator": None, **config.get("training", {})}
    corpora = config.setdefault("corpora", {})
    for split in ("train", "dev"):
        own = corpora.get(split, {})
        if own.get("@readers") != "crf_products.Corpus.v1":
            own = _reader(f"${{paths.{split}}}", {})
        corpora[split] = {**own, **options}
    if dev is not None:
        own = config.setdefault("initialize", {}).setdefault("components", {})
        for name, block in config.get("components", {}).items():
            if block.get("factory") in _CALIBRATED:
                own.setdefault(name, {}).setdefault("dev", "${corpora.dev}")
    else:
        tokenizer = tokenizer_of(config)
        reading = {k: v for k, v in corpora["train"].items() if k not in ("@readers", "path")}
        docs = iter_docs(data, tokenizer, report=lambda problem: None, **reading)
        DocBin(docs=islice(filter(len, docs), 1)).to_disk(scratch / "stand-in.spacy")
        tokens = {"own_tokens": reading.get("own_tokens", False)}
        corpora["stand_in"] = _reader(scratch / "stand-in.spacy", tokens)
        config["training"]["dev_corpus"] = "corpora.stand_in"
    return config


def initialize_files(
    config: Config, data: Path, dev: Path | None, options: Mapping[str, Any], scratch: Path
) -> Language:
    """The config's pipeline, which has been shown the data and is ready to train."""
    try:
        return init_nlp(_with_corpora(config, data, dev, options, scratch))
    except CrfProductsError:
        raise
    except (ValueError, ImportError, KeyError) as error:  # how spaCy refuses a config
        raise SettingError(f"the config cannot be used: {str(error).strip()}") from None


def train_files(
    config: Config, data: Path, dev: Path | None = None, options: Mapping[str, Any] | None = None
) -> Language:
    """Train on files in any readable format, and give the best pipeline of the run."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        nlp = initialize_files(config, data, dev, options or {}, scratch)
        gradual = any(getattr(pipe, "model", None) is not None for _, pipe in nlp.pipeline)
        if gradual and dev is None:
            raise SettingError("this config trains a neural network, which needs --dev")
        log = sys.stderr if gradual else io.StringIO()
        train(nlp, scratch if gradual else None, stdout=log, stderr=log)
        if gradual:
            nlp = load_model_from_path(scratch / "model-best")
        if dev is None:
            nlp.meta.pop("performance", None)
            del nlp.config["corpora"]["stand_in"]
            nlp.config["training"]["dev_corpus"] = "corpora.dev"
        return nlp


def train_pipeline(
    config: Config, docs: Iterable[Doc], dev: Iterable[Doc] | None = None
) -> Language:
    """Train on gold Docs."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, "train.spacy"), Path(folder, "dev.spacy")]
        for path, part in zip(paths, (docs, dev or ())):
            DocBin(docs=part, store_user_data=True).to_disk(path)
        return train_files(config, paths[0], paths[1] if dev else None, {"format": "docbin"})
