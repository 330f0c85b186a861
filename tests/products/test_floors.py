"""Accuracy may not fall. Each floor lies about two points under the measured F1."""

import json

import pytest

from spacy_crf_products.cli import main
from tests.support import ROOT

DEV = ROOT / "assets/text/dev.txt"


def f1(capsys, *arguments):
    assert main(["evaluate", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["exact"]["f1"]["value"]


def test_the_bundled_model_on_our_own_text(capsys):
    assert f1(capsys, DEV) >= 0.90


def test_default_training(tmp_path, capsys):
    data = ROOT / "assets/text/train/machines-01.txt"
    assert main(["train", str(data), "-o", str(tmp_path)]) == 0
    assert f1(capsys, tmp_path, DEV) >= 0.92


@pytest.mark.corpus
@pytest.mark.parametrize(("label", "floor"), [("PRODUCT", 0.845), ("BRAND", 0.815)])
def test_the_bundled_model_on_real_text(data_dir, capsys, label, floor):
    data = data_dir / "real-labelled/dev.jsonl.gz"
    assert f1(capsys, data, "--labels", label, "--unknown-label", "DOUBTFUL") >= floor
