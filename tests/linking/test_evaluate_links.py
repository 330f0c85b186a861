import json
from pathlib import Path

import pytest
import spacy

import spacy_crf_products as crf
from spacy_crf_products.cli import main

CSV = """id,brand,name
W,Samsung,Galaxy S3 White
B,Samsung,Galaxy S3 Blue
4,Google,Nexus 4
K,,Kindle
"""
GOLD = [
    ("Galaxy S3", {"id": "B"}),  # a variant of the row that is linked
    ("Nexus 4", {"kb_id": 4}),
    ("Nexus 4", {"id": "K"}),  # a wrong link, and a miss
    ("Kindle", {"id": "K"}),  # which the model does not find
    ("Nexus 5", {"id": "gone"}),
    ("Nexus 7", {}),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nlp = spacy.blank("en")
    nlp.add_pipe("mention_lookup", config={"phrases": ["Galaxy S3", "Nexus 4", "Nexus 5"]})
    nlp.to_disk("model")
    Path("c.csv").write_text(CSV)
    records = (
        {
            "text": f"a {name}",
            "ents": [{"start": 2, "end": 2 + len(name), "label": "PRODUCT", **id}],
        }
        for name, id in GOLD
    )
    Path("gold.jsonl").write_text("\n".join(map(json.dumps, records)))


def test_links_are_scored_alone_and_after_the_model(capsys):
    arguments = ["evaluate", "model", "gold.jsonl", "--catalogue", "c.csv"]
    assert main([*arguments, "--json", "--report", "r.html"]) == 0
    links = json.loads(capsys.readouterr().out)["links"]
    counts = {k: [links[k][n] for n in ("right", "links", "gold")] for k in list(links)[:2]}
    assert counts == {"gold_mentions": [3, 4, 4], "raw_text": [2, 3, 4]}
    assert (links["raw_text"]["recall"]["value"], links["absent"]) == (0.5, 1)
    assert "gold mentions" in Path("r.html").read_text("utf8")
    assert main(arguments) == 0
    assert "gold mentions  75.0 [" in capsys.readouterr().out


def test_docs_give_their_kb_ids():
    doc = spacy.blank("en")("a Nexus 4")
    doc.ents = [doc.char_span(2, 9, "PRODUCT", kb_id="4")]
    assert crf.evaluate([doc], "model", catalogue="c.csv").links.raw_text.right == 1


def test_data_without_the_catalogues_ids_is_refused(capsys):
    Path("c.csv").write_text("name\nNexus 4\n")
    assert main(["evaluate", "model", "gold.jsonl", "--catalogue", "c.csv"]) == 1
    assert "such as 'B', is in the catalogue" in capsys.readouterr().err
