"""Settings and inputs that several components and commands have to treat alike."""

import json

import pytest
import spacy
from spacy.tokens import DocBin, Span

from spacy_crf_products.cli import main
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.errors import SettingError
from spacy_crf_products.model.samples import sample_of
from tests.support import example, train


def test_dev_calibrates_under_a_config_that_does_not_name_it(tmp_path, capsys):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner")
    nlp.config["training"].update(max_epochs=1, max_steps=1)
    nlp.config.to_disk(tmp_path / "own.cfg")
    (tmp_path / "train.txt").write_text("my {{S3}} broke\nher {{S4}} broke\n")
    (tmp_path / "dev.txt").write_text("".join(f"my {{{{S{n}}}}} broke\n" for n in range(7)))
    files = [str(tmp_path / name) for name in ("train.txt", "dev.txt", "own.cfg", "out")]
    assert not main(["train", files[0], "--dev", files[1], "--config", files[2], "-o", files[3]])
    assert "on 7 held-out mentions" in capsys.readouterr().err


def test_a_field_called_weight_is_only_data():
    gold = example(spacy.blank("en"), "my {{S3}}").reference
    gold.user_data["weight"] = "2 kg"
    assert sample_of(gold).weight == 1


def test_the_bundled_model_by_name_does_not_repeat_a_gold_tree(tmp_path, capsys):
    doc = spacy.blank("en")("I like my Galaxy S3")
    doc.spans["entity_tree"] = [Span(doc, 0, 1, "WHO")]
    DocBin(docs=[doc]).to_disk(tmp_path / "gold.spacy")
    assert not main(["tag", str(tmp_path / "gold.spacy"), "--model", "crf_products"])
    printed = capsys.readouterr().out
    assert [ent["text"] for ent in json.loads(printed)["ents"]] == ["Galaxy S3"]
    assert "WHO" not in printed


@pytest.mark.parametrize("seed", range(4))
def test_copies_of_a_document_stay_on_one_side_of_a_split(tmp_path, seed):
    path = tmp_path / "news.conll"
    path.write_text("".join(f"-DOCSTART- O\n\nword{n % 4} O\nS3 B-X\n\n" for n in range(12)))
    one, other = (
        {d.text for d in load_docs(path, spacy.blank("en"), part=p, dev_share=0.5, seed=seed)}
        for p in ("train", "dev")
    )
    assert len(one) == len(other) == 2 and not one & other


def test_a_later_rule_component_leaves_the_crfs_scores():
    nlp = train(["my {{Galaxy S3}} broke", "nothing here"] * 3, folds=0)
    nlp.add_pipe("mention_lookup", config={"phrases": ["Ann"], "label": "PERSON"})
    assert nlp.evaluate([example(nlp, "my {{Galaxy S3}} broke {{Bo|PERSON}}")])["crf_f"] == 1


def test_a_word_list_may_start_from_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "banned.txt").write_text("zorba\n")
    nlp = spacy.blank("en")
    nlp.add_pipe("mention_lookup", config={"phrases": ["Zorba X100", "Quill X100"]})
    nlp.add_pipe("mention_filter", config={"word_lists": {"banned_words": "~/banned.txt"}})
    assert [ent.text for ent in nlp("my Zorba X100 and my Quill X100").ents] == ["Quill X100"]


@pytest.mark.parametrize("wrong", [{"min_entries": 0}, {"max_frequency": 2.0}])
def test_a_rules_member_checks_what_product_rules_checks(wrong):
    member = {"@misc": "crf_products.RulesMember.v1", **wrong}
    for factory, config in (("product_rules", wrong), ("crf_ensemble", {"members": {"r": member}})):
        with pytest.raises(SettingError, match=next(iter(wrong))):
            spacy.blank("en").add_pipe(factory, config=config)
