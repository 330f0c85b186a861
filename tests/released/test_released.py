"""What release 00898c6 saved, printed and named still holds. No record here may change."""

import hashlib
import importlib
import subprocess
import sys
from importlib.resources import files

import pytest
import spacy
import srsly

from tests.released import pipelines
from tests.released.pipelines import COMMANDS, HERE, PIPELINES
from tests.support import ROOT
from tests.test_public_names import public_names


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("released")
    pipelines.restore(made)
    return made


def assert_holds(now, then, where):
    """An object may have gained keys. All else is as it was."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_holds(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for i, pair in enumerate(zip(now, then)):
            assert_holds(*pair, f"{where}[{i}]")
    else:
        assert now == (pytest.approx(then, abs=2e-4) if isinstance(then, float) else then), where


@pytest.mark.parametrize("name", PIPELINES)
def test_a_released_pipeline_tags_the_same(folder, name):
    then = srsly.read_json(HERE / f"{name}.json")
    assert len(then) > 300
    assert_holds(pipelines.mentions(spacy.load(folder / name)), then, name)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_what_it_did(folder, monkeypatch, command):
    monkeypatch.chdir(folder)
    then = srsly.read_json(HERE / "commands.json")[command]
    now = pipelines.output(command)
    if command == "link":  # --catalogue makes a new linker, with today's weights; ids must hold
        for ours, theirs in zip(now[0]["ents"], then[0]["ents"]):
            assert ours["link_confidence"] > 0.9
            del theirs["link_confidence"]
    assert_holds(now, then, command)


def test_every_released_name_is_still_there():
    frozen = (HERE / "names.txt").read_text("utf8")
    assert hashlib.sha256(frozen.encode()).hexdigest().startswith("f9548525c64755d7")
    assert set(frozen.splitlines()) - set(public_names()) == set()


@pytest.mark.parametrize("name", ["assets", "bundled", "word_table"])
def test_the_build_scripts_answer_to_their_released_names(name):
    assert callable(importlib.import_module(f"spacy_crf_products._workflows.{name}").main)


def test_the_package_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "spacy_crf_products", "--help"], capture_output=True, check=True
    )
    assert b"evaluate" in done.stdout


def test_the_word_lists_are_where_they_were():
    names = "bad_preceding banned_words brands common_words good_preceding non_products"
    for name in names.split():
        assert (files("spacy_crf_products") / f"lexicon/words/{name}.txt").is_file()


def test_the_project_keeps_its_workflows_commands_and_assets():
    now, then = srsly.read_yaml(ROOT / "project.yml"), srsly.read_json(HERE / "project.json")
    assert set(then["workflows"]) <= now["workflows"].keys()
    assert set(then["commands"]) <= {command["name"] for command in now["commands"]}
    assert set(then["assets"]) <= {asset["dest"] for asset in now["assets"]}
