"""The two reference pages say what the code has, and nothing that it lacks."""

import argparse
import inspect
import re

import pytest

import spacy_crf_products as crf
from spacy_crf_products.cli import _parser
from tests.support import ROOT

API, COMMANDS, DATA = (
    (ROOT / f"docs/{name}.md").read_text("utf8") for name in ("api", "commands", "data")
)
SECTIONS = dict(part.split("\n", 1) for part in COMMANDS.split("\n## ")[1:])
[PARSERS] = [a.choices for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
EXPORTS = {name: getattr(crf, name) for name in crf.__all__}


def signature(name):
    full = inspect.signature(EXPORTS[name])
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values()]
    return name + str(inspect.Signature(bare)).replace("'", '"')


def test_the_signatures_are_the_functions():
    block = re.search(r"```py\n(.*?)\n```", API, re.S)[1]
    listed = {" ".join(line.split()) for line in re.split(r"\n(?=\w)", block)}
    assert listed == {signature(name) for name in EXPORTS if inspect.isfunction(EXPORTS[name])}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_is_described(name):
    value = EXPORTS[name]
    assert value.__doc__ and f"`{name}`" in API
    if inspect.isclass(value):
        row = re.search(rf"^\| `{name}` \|(.*)", API, re.M)[1]
        members = {*getattr(value, "_fields", ()), *vars(value)}
        assert {m for m in members if not m.startswith("_") and f"`{m}`" not in row} == set()


def listed_flags(text):
    """Those in the first column of its tables."""
    cells = " ".join(re.findall(r"^\| (`-.*?) \|", text, re.M))
    return set(re.findall(r"`(--?[\w-]+)", cells))


def flags(command):
    return {flag for action in PARSERS[command]._actions for flag in action.option_strings}


@pytest.mark.parametrize("command", PARSERS)
def test_each_command_lists_its_flags(command):
    own, elsewhere = listed_flags(SECTIONS[command]), listed_flags(SECTIONS["Shared flags"] + DATA)
    assert own - flags(command) == set()
    assert flags(command) - own - elsewhere == {"-h", "--help"}


def test_the_page_has_no_other_command_or_flag():
    assert SECTIONS.keys() - PARSERS.keys() == {"Shared flags"}
    assert listed_flags(SECTIONS["Shared flags"]) <= set().union(*map(flags, PARSERS))
