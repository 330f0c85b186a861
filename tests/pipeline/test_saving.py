"""An earlier model survives whatever happens while a new one is saved."""

import subprocess
import sys

import pytest
import spacy

from spacy_crf_products.api import saving
from tests.support import train

# Forks once for each step at which saving touches the disk, and kills the child at that step.
KILLER = """
import itertools, os, shutil, signal, sys
from pathlib import Path
import spacy
from spacy_crf_products.api.saving import save

folder = Path(sys.argv[1])
nlp = spacy.load(folder / "new")
for step in itertools.count():
    output = shutil.copytree(folder / "old", folder / "runs" / f"{step:03}" / "model")
    if not os.fork():
        steps = itertools.count()

        def hook(event, arguments):
            touches = event == "open" or event.startswith(("os.", "shutil.", "ctypes."))
            if touches and event != "os.kill" and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(hook)
        if sys.argv[2] == "pipeline":
            save(nlp, output)
        else:
            nlp.get_pipe("crf_ner").to_disk(output / "crf_ner")
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.fixture
def folder(tmp_path):
    train(["my {{Galaxy S3}} broke"], folds=0).to_disk(tmp_path / "old")
    train(["her {{Nexus 4|PHONE}} works"], folds=0, scheme="iob").to_disk(tmp_path / "new")
    return tmp_path


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize("what", ["pipeline", "component"])
def test_a_kill_at_any_step_leaves_one_whole_model(folder, what):
    subprocess.run([sys.executable, "-c", KILLER, folder, what], check=True)
    *killed, finished = map(contents, sorted(folder.glob("runs/*/model")))
    old = contents(folder / "old")
    assert finished["crf_ner/model.crf"] == (folder / "new/crf_ner/model.crf").read_bytes()
    assert killed.count(old) >= (10 if what == "pipeline" else 3)
    assert all(state in (old, finished) for state in killed)


def test_without_an_exchange_the_folders_are_renamed(folder, monkeypatch):
    monkeypatch.setattr(saving, "_exchange", lambda one, other: False)
    saving.save(spacy.load(folder / "new"), folder / "old")
    assert spacy.load(folder / "old").get_pipe("crf_ner").labels == ("PHONE",)
    assert sorted(path.name for path in folder.iterdir()) == ["new", "old"]
