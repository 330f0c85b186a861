"""Everything that users may rely on. A line may be added to the snapshot, and never removed.

To add lines, run `python -m tests.test_public_names`.
"""

import argparse
import inspect
import json
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Span

import spacy_crf_products
from spacy_crf_products import errors
from spacy_crf_products.cli import _parser
from spacy_crf_products.corpora.formats import FORMATS
from spacy_crf_products.corpora.writers import WRITERS
from spacy_crf_products.lexicon import word_lists
from spacy_crf_products.model.presets import PRESETS
from spacy_crf_products.spark import add_entities
from tests.support import ROOT

SNAPSHOT = Path(__file__).with_name("public_names.txt")
PROTOCOLS = [
    "protocol word featurizer: function(word) -> str | int | float | bool | None | numpy array",
    "protocol PerToken function: function(doc) -> one such value for each token",
    "protocol filter: function(span, words) -> a reason or None; words[name] is a set of strings",
    "command --version",
]


def arguments(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            yield name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"


def component_names():
    nlp = spacy.blank("en")
    for name, factory in spacy.registry.factories.get_all().items():
        if factory.__module__.startswith("spacy_crf_products"):
            yield f"factory {name}"
            for key, value in Language.get_factory_meta(name).default_config.items():
                yield f"factory {name} {key}={json.dumps(value, sort_keys=True)}"
            needed = {"catalogue": "read-later.csv"} if name == "product_linker" else {}
            pipe = nlp.add_pipe(name, config=needed)
            for member in dir(type(pipe)):
                if not member.startswith("_"):
                    yield f"factory {name} .{member}"
            if hasattr(pipe, "initialize"):
                yield from (f"factory {name} .initialize {a}" for a in arguments(pipe.initialize))
    for extension in [
        "confidence",
        "raw_confidence",
        "link_confidence",
        "link_candidates",
        "tree_node",
        *("product", "brand", "kind"),
    ]:
        if Span.has_extension(extension):
            yield f"extension span._.{extension}"


def registered_names():
    for kind in ("architectures", "misc", "readers", "scorers", "tokenizers"):
        for name, function in getattr(spacy.registry, kind).get_all().items():
            if name.startswith("crf_products."):
                yield f"@{kind} {name}"
                yield from (f"@{kind} {name} {argument}" for argument in arguments(function))


def command_names():
    [commands] = [a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    for name, command in commands.choices.items():
        for action in command._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"command {name} {flag}"
                yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())


def exported_names():
    for name in spacy_crf_products.__all__:
        value = getattr(spacy_crf_products, name)
        if inspect.isclass(value):
            own = {*getattr(value, "_fields", ()), *vars(value)}
            yield from (f"class {name} .{member}" for member in own if not member.startswith("_"))
        else:
            yield from (f"function {name} {argument}" for argument in arguments(value))


def public_names():
    configs = (
        f"config {p.relative_to(ROOT / 'configs').as_posix()}"
        for p in ROOT.glob("configs/**/*.cfg")
    )
    spark = (f"function spark.add_entities {argument}" for argument in arguments(add_entities))
    bases = (f"feature base {name}" for name in PRESETS)
    return sorted(
        {
            *exported_names(),
            *component_names(),
            *registered_names(),
            *command_names(),
            *configs,
            *spark,
            *bases,
            *(f"input format {name}" for name in FORMATS),
            *(f"output format {name}" for name in WRITERS),
            *(f"word list {name}" for name in word_lists.NAMES),
            *(f"class errors.{name}" for name in dir(errors) if name.endswith("Error")),
            *PROTOCOLS,
        }
    )


def test_the_public_surface_is_the_snapshot():
    assert public_names() == SNAPSHOT.read_text("utf8").splitlines()


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(public_names()) + "\n", "utf8")
