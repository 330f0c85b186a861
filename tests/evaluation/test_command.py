"""`crf-products evaluate`, from files to output."""

import json

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_crf_products.cli import main


def write_jsonl(path, *rows):
    lines = [
        json.dumps({"text": text, "ents": [dict(zip(("start", "end", "label"), s)) for s in spans]})
        for text, *spans in rows
    ]
    path.write_text("\n".join(lines), encoding="utf-8")


def save_ruler(path, patterns, factory="entity_ruler", tokenizer=None):
    nlp = spacy.blank(
        "xx", config={"nlp": {"tokenizer": {"@tokenizers": tokenizer}}} if tokenizer else {}
    )
    nlp.add_pipe(factory).add_patterns([{"pattern": p, "label": label} for p, label in patterns])
    nlp.to_disk(path)


@pytest.fixture
def evaluate(tmp_path, monkeypatch, capsys, scored_pipeline, gold):
    """Runs the command in a folder that holds `model`, `test.spacy` and `train.jsonl`."""
    monkeypatch.chdir(tmp_path)
    scored_pipeline({"Nexus": 0.9, "Kindle": 0.2, "apple": 0.6}).to_disk("model")
    docs = [gold("my [Nexus] and [Kindle]"), gold("an apple or {an apple}")]
    DocBin(docs=docs).to_disk("test.spacy")
    write_jsonl(tmp_path / "train.jsonl", ("a nexus", (2, 7, "PRODUCT")))

    def run(arguments, code=0):
        assert main(["evaluate", *arguments.split()]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in arguments else out

    return run


def counts(scores):
    return scores["right"], scores["predicted"], scores["gold"]


def test_json_has_every_figure(evaluate, tmp_path):
    save_ruler("rules", [("Nexus", "PRODUCT"), ("Kindle", "PRODUCT")])
    out = evaluate(
        "model test.spacy --json --train train.jsonl --compare rules --precision 0.6,1 "
        "--report out/report.html"
    )
    assert list(out) == [
        *("model", "data", "documents", "left_out", "thresholds", "exact", "partial", "labels"),
        *("slot_errors", "seen", "unseen", "calibration", "best_f1", "recall_at_precision"),
        *("comparison", "folds", "suspects"),
    ]
    assert (out["documents"], out["left_out"], out["thresholds"]) == (2, 1, {"scores": 0.5})
    assert [counts(out[k]) for k in ("exact", "seen", "unseen")] == [
        (1, 2, 2),
        (1, 1, 1),
        (0, 1, 1),
    ]
    assert out["calibration"]["brier"] == pytest.approx((0.1**2 + 0.6**2) / 2)
    assert [row["point"]["threshold"] for row in out["recall_at_precision"]] == [0.2, 0.9]
    assert out["comparison"]["f1"]["difference"]["value"] == -0.5
    assert "Against rules" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_text_output_and_another_threshold(evaluate):
    out = evaluate("model test.spacy --threshold 0.1")
    assert "Threshold: 0.1\n" in out
    assert "66.7 [" in next(line for line in out.splitlines() if line.startswith("PRODUCT"))
    assert "unlabelled text: 1." in out
    assert "Fewer than 20 documents" in out


def test_labels_limit_the_predictions_too(evaluate):
    save_ruler("rules", [("Nexus", "PRODUCT"), ("my", "PRONOUN")])
    assert "No gold entity is labelled PRONOUN" in evaluate("rules test.spacy")
    out = evaluate("rules test.spacy --labels PRODUCT --json")
    assert (counts(out["exact"]), out["calibration"]) == ((1, 1, 2), None)


def test_gold_spans_are_not_widened_to_a_models_tokens(evaluate, tmp_path):
    write_jsonl(tmp_path / "cut.jsonl", ("my [b]Nexus[/b]", (6, 11, "PRODUCT")), ("",))
    anything = [([{"TEXT": {"REGEX": "Nexus"}}], "PRODUCT")]
    save_ruler("coarse", anything)
    save_ruler("fine", anything, tokenizer="crf_products.ProductTokenizer.v1")
    out = evaluate("coarse cut.jsonl --compare fine --json")
    assert out["slot_errors"]["counts"]["boundary"] == 1
    assert (out["comparison"]["f1"]["first"], out["comparison"]["f1"]["second"]) == (0, 1)


def test_own_tokens(evaluate, tmp_path):
    (tmp_path / "a.conll").write_text("my O\nNexus! B-PRODUCT\n\nno O\n", encoding="utf-8")
    assert counts(evaluate("model a.conll --json")["exact"]) == (0, 1, 1)
    assert counts(evaluate("model a.conll --json --own-tokens")["exact"]) == (0, 0, 1)


def test_nested_spans(evaluate, tmp_path):
    write_jsonl(tmp_path / "tree.jsonl", ("Nexus 4", (0, 7, "PRODUCT"), (0, 5, "LINE")))
    save_ruler("parts", [("Nexus 4", "PRODUCT"), ("Nexus", "BRAND")], "span_ruler")
    out = evaluate("parts tree.jsonl --spans-key ruler --json")
    assert (counts(out["exact"]), out["slot_errors"]["rate"]["value"]) == ((1, 2, 2), 0.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model absent.jsonl", "absent.jsonl"),
        ("model test.spacy --compare absent", "absent is neither"),
        ("model test.spacy --spans-key typo", "never sets doc.spans['typo']"),
        ("model", "name the labelled data"),
        ("model unlabelled.spacy", "no text in it is labelled"),
        ("model test.spacy --report test.spacy", "named twice"),
        ("model test.spacy --report model", "name of a file"),
    ],
)
def test_bad_input_gets_a_message(evaluate, gold, arguments, message):
    DocBin(docs=[gold("{a Nexus}"), gold("")]).to_disk("unlabelled.spacy")
    assert message in evaluate(arguments, code=1)
