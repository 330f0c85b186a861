"""Accuracy may not fall. Each floor lies about two points under the measured F1."""

import json

import pytest
import srsly

from spacy_crf_products.api.loading import load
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
def test_the_bundled_model_on_real_text(data_dir):
    rows = list(srsly.read_gzip_jsonl(data_dir / "real-labelled/dev.jsonl.gz"))
    right = found = wanted = 0
    for row, doc in zip(rows, load().pipe(row["text"] for row in rows)):
        gold, doubtful = (
            {(span["start"], span["end"]) for span in row["spans"] if span["label"] == label}
            for label in ("PRODUCT", "DOUBTFUL")
        )
        ours = {
            (ent.start_char, ent.end_char)
            for ent in doc.ents
            if (ent.start_char, ent.end_char) in gold
            or not any(start < ent.end_char and ent.start_char < end for start, end in doubtful)
        }
        right, found, wanted = right + len(ours & gold), found + len(ours), wanted + len(gold)
    assert 2 * right / (found + wanted) >= 0.58
