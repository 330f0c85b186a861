"""Training through the command, stock spaCy and the project file."""

import json
import shutil
import subprocess
import sys

import pytest
import spacy
from spacy.cli.evaluate import evaluate
from spacy.cli.train import train as spacy_train

from spacy_crf_products.cli import main
from tests.support import ROOT, example, texts

TRAIN, DEV = (str(ROOT / f"assets/text/train/machines-0{n}.txt") for n in (1, 2))


def test_train_without_dev_cross_validates(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["train", TRAIN, "-o", str(out)]) == 0
    assert "on 258 held-out mentions" in capsys.readouterr().err
    nlp = spacy.load(out)
    assert texts(nlp("[b]Honda Civic[/b] for sale")) == ["Honda Civic"]
    assert not nlp.meta.get("performance")

    before = (out / "crf_ner/model.crf").read_bytes()
    (tmp_path / "none.jsonl").write_text('{"text": "no product", "spans": []}\n')
    assert main(["train", str(tmp_path / "none.jsonl"), "-o", str(out)]) == 1
    assert "no labelled mention" in capsys.readouterr().err
    assert (out / "crf_ner/model.crf").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--config", "nope"], "Shipped ones are"),
        (["--lang", "zz"], "zz"),
        (["--set", "components.crf_ner.scheme=bio"], '"iob" or "biluo"'),
        (["--dev", "missing.jsonl"], "missing.jsonl"),
        (["-o", str(ROOT / "tests")], "is not a spaCy pipeline"),
    ],
)
def test_mistakes_get_a_message(tmp_path, capsys, flags, message):
    assert main(["train", TRAIN, "-o", str(tmp_path / "out"), *flags]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_stock_spacy_train_and_evaluate(tmp_path):
    paths = {}
    for name, source in (("train", TRAIN), ("dev", DEV)):
        paths[f"paths.{name}"] = str(tmp_path / f"{name}.spacy")
        assert main(["convert", source, "-o", paths[f"paths.{name}"]]) == 0
    config = spacy.blank(
        "en",
        config={
            "nlp": {"pipeline": ["crf_ner"]},
            "components": {"crf_ner": {"factory": "crf_ner"}},
        },
    ).config
    config.to_disk(tmp_path / "stock.cfg", interpolate=False)
    spacy_train(
        tmp_path / "stock.cfg", tmp_path / "out", overrides=paths | {"training.max_epochs": 2}
    )
    best = tmp_path / "out/model-best"
    scores = evaluate(str(best), tmp_path / "dev.spacy")
    assert (
        round(scores["ents_f"], 10)
        == json.loads((best / "meta.json").read_text())["performance"]["ents_f"]
        > 0.5
    )


def test_the_project_runs_on_the_sample_and_makes_a_package(tmp_path):
    shutil.copy(ROOT / "project.yml", tmp_path)
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    shutil.copytree(
        ROOT / "assets/text",
        tmp_path / "assets/text",
        ignore=shutil.ignore_patterns("*-0[2-9].txt", "*-1?.txt"),
    )
    shutil.copytree(ROOT / "assets/scripts", tmp_path / "assets/scripts")
    project = (tmp_path / "project.yml").read_text()
    # Building wheels needs a package index; tests/test_install.py builds ours.
    project = "".join(line for line in project.splitlines(True) if "pip wheel" not in line)
    (tmp_path / "project.yml").write_text(project.replace("--build wheel", "--build none"))
    run = subprocess.run(
        [sys.executable, "-m", "spacy", "project", "run", "all"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "sample stands in" in run.stdout
    assert (tmp_path / "metrics/report.html").exists()
    package = tmp_path / "packages/en_products-0.1.0"
    assert any(
        "spacy-crf-products" in line.replace("_", "-")
        for line in json.loads((package / "meta.json").read_text())["requirements"]
    )
    nlp = spacy.load(package / "en_products/en_products-0.1.0")
    assert texts(nlp("I swapped my Galaxy S3 for a Nexus 4")) == ["Galaxy S3", "Nexus 4"]


def test_a_damaged_download_stops_the_project(tmp_path):
    (tmp_path / "cprod1").mkdir()
    (tmp_path / "cprod1/dictionary.dat").write_text("404: Not Found")
    command = [sys.executable, "-m", "spacy_crf_products._workflows.assets", tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1
    assert "dictionary.dat: has the wrong checksum" in run.stderr


@pytest.fixture
def posts(tmp_path):
    path = tmp_path / "posts.jsonl"
    path.write_text('{"text": "I sold my Galaxy S3", "label": [[9, 19, "PRODUCT"]]}\n')
    return path


def train_quickly(data, out, *flags):
    quick = ["--config", "ner", "--set", "components.crf_ner.folds=0"]
    return main(["train", str(data), "-o", str(out), *quick, *flags])


@pytest.mark.parametrize("with_dev", [False, True])
def test_each_run_reports_a_problem_once(posts, tmp_path, caplog, with_dev):
    for run in (1, 2):
        assert train_quickly(posts, tmp_path / "out", *["--dev", str(posts)] * with_dev) == 0
        assert caplog.text.count("line 1: padded") == run


def test_other_files_in_the_output_folder_stay(posts, tmp_path):
    out = tmp_path / "out"
    old = spacy.blank("en")
    old.add_pipe("sentencizer")
    old.to_disk(out)
    (out / "data").mkdir()
    (out / "data/meta.json").write_text("mine")
    data = posts.rename(out / "data/posts.jsonl")
    assert train_quickly(data, out) == 0
    assert data.exists()
    assert (out / "data/meta.json").read_text() == "mine"
    assert not (out / "sentencizer").exists()
    assert spacy.load(out).pipe_names == ["crf_ner"]


def test_standard_input_is_refused_with_its_reason(tmp_path, capsys):
    assert train_quickly("-", tmp_path / "out") == 1
    assert "needs a file" in capsys.readouterr().err


def test_a_pipeline_from_the_command_learns_on_in_python(posts, tmp_path):
    assert train_quickly(posts, tmp_path / "out") == 0
    nlp = spacy.load(tmp_path / "out")
    pipe, first = nlp.get_pipe("crf_ner"), [example(nlp, "my {{Nexus 4}} broke")]
    pipe.initialize(lambda: first)
    nlp.update(first)
    nlp.update([example(nlp, "sold at {{Costco|SHOP}}")])
    assert pipe.labels == ("PRODUCT", "SHOP")
