import json
from pathlib import Path

import pytest
import spacy

from spacy_crf_products.api import catalogue
from spacy_crf_products.cli import main

CSV = "id,brand,name\nP1,Samsung,Galaxy S3\nP2,Audi,S3\nP3,Google,Nexus 4\n"
POSTS = ["Galaxy S3 or Nexus 4", "galaxy s3, not Nexus 5", "an S3", "nexus 5", "nothing"]
TAG = ["tag", "posts", "--model", "model", "--catalogue", "c.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nlp, phrases = spacy.blank("xx"), ["galaxy s3", "s3", "nexus 4", "nexus 5"]
    nlp.add_pipe("mention_lookup", config={"phrases": phrases, "ignore_case": True})
    nlp.to_disk("model")
    Path("c.csv").write_text(CSV)
    Path("posts").mkdir()
    Path("posts/a.txt").write_text("\n".join(POSTS))


@pytest.mark.parametrize("processes", ["1", "2"])
def test_ids_and_summary(capsys, processes):
    assert main([*TAG, "-o", "out.jsonl", "--n-process", processes, "--batch-size", "2"]) == 0
    records = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    ids = [[entity.get("id") for entity in record["ents"]] for record in records]
    assert ids == [["P1", "P3"], ["P1", None], [None], [None], []]
    assert 0.9 < records[0]["ents"][0]["link_confidence"] <= 1
    assert capsys.readouterr().err.splitlines()[-6:] == [
        "mentions: 3 linked, 1 ambiguous, 2 not in the catalogue",
        "most frequent products:",
        "       2  P1  Samsung Galaxy S3",
        "       1  P3  Google Nexus 4",
        "most frequent names that the catalogue lacks:",
        "       2  nexus 5",
    ]


def test_columns_and_errors(capsys):
    Path("c.csv").write_text(CSV.replace("id,", "ref,"))
    assert main([*TAG, "--catalogue-columns", "id=sku", "-o", "out.jsonl"]) == 1
    assert "no column named 'sku'" in capsys.readouterr().err
    assert not Path("out.jsonl").exists()
    assert main([*TAG, "--catalogue-columns", "id=ref", "-q"]) == 0
    assert '"id": "P1"' in capsys.readouterr().out
    assert main([*TAG, "--catalogue-columns", "id=ref", "-o", "c.csv"]) == 1
    assert "Nexus 4" in Path("c.csv").read_text()


def test_results_of_an_older_catalogue_are_not_taken_as_finished(capsys):
    assert main([*TAG, "-o", "out/"]) == main([*TAG, "-o", "out/"]) == 0
    assert "skipped 1 finished" in capsys.readouterr().err
    Path("c.csv").write_text(CSV.replace("P3", "P9"))
    assert main([*TAG, "-o", "out/"]) == 1


def test_the_count_of_unknown_names_is_bounded(monkeypatch):
    monkeypatch.setattr(catalogue, "_COUNTED_NAMES", 10)
    total = catalogue.LinkCounts()
    for i in range(100):
        batch = catalogue.LinkCounts(lacking=2)
        batch.unknown.update(["often", f"once {i}"])
        total.add(batch)
    assert len(total.unknown) <= 10
    assert (total.unknown["often"], total.lacking) == (100, 200)
