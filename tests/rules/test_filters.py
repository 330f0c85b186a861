import pytest
import spacy
from spacy.tokens import Doc, Span

from spacy_crf_products.errors import InputError, SettingError


def run(marked, **config):
    """Filter the entity between bars, and give the reasons."""
    nlp = spacy.blank("en")
    nlp.add_pipe("mention_filter", config={"removed_key": "removed", **config})
    before, mention, after = (part.split() for part in marked.split("|"))
    doc = Doc(nlp.vocab, before + mention + after)
    doc.ents = [Span(doc, len(before), len(before) + len(mention), "PRODUCT")]
    doc = nlp(doc)
    assert len(doc.ents) + len(doc.spans["removed"]) == 1
    return doc.spans["removed"].attrs["reasons"]


@pytest.mark.parametrize(
    ("name", "settings", "removed", "kept"),
    [
        ("MentionLength", {}, "|S3|", "|PS3|"),
        ("MentionLength", {"max_length": 8}, "|Galaxy S3|", "|Nexus 4|"),
        ("MentionLength", {"max_token_length": 5}, "|Galaxy S3|", "|Nexus 4|"),
        ("SpecialCharacter", {}, "|S3 , S4|", "|GT-i9100 2.0|"),
        ("SpecialCharacter", {"characters": "-"}, "|GT-i9100|", "|AT&T Tilt|"),
        ("Token", {}, "|the new phones|", "|Apple Watch|"),
        ("Token", {}, "|S3 lol|", "|S3|"),
        ("Token", {}, "|- S3|", "|S - 3|"),
        ("PrecedingWords", {}, "posted by |Max99|", "love |Max99|"),
        ("PrecedingWords", {}, "Thank you |Max99|", "|Max99|"),
        ("PrecedingWords", {"whitelist": True}, "banana |D90|", "my |D90|"),
        ("PrecedingWords", {"whitelist": True}, "@ |D90|", "Nikon |D90|"),
        ("FirstToken", {}, "|2008 Civic|", "|350Z|"),
        ("Brandname", {}, "|Western Digital|", "|Sony Ericsson K800|"),
        ("Brandname", {}, "|Sony Samsung S3|", "|D - Link DIR-655|"),
        ("Blacklist", {}, "|Wi-Fi|", "|Wii|"),
        ("Blacklist", {}, "|16 GB|", "|550D|"),
        ("Blacklist", {}, "|www.example.com|", "|4S|"),
    ],
)
def test_each_filter(name, settings, removed, kept):
    filters = {"mine": {"@misc": f"crf_products.{name}Filter.v1", **settings}}
    (reason,) = run(removed, preset="none", filters=filters)
    assert reason.startswith("mine: ")
    assert run(kept, preset="none", filters=filters) == []


def test_presets_and_changes_to_them():
    assert run("my |PS3|") == []
    assert run("my |PS3|", preset="strict") == ["mention_length: shorter than 4 characters"]
    assert run("my |PS3|", preset="strict", filters={"mention_length": None}) == []


def test_only_given_labels_and_low_confidences_go():
    nlp = spacy.blank("en")
    nlp.add_pipe("mention_filter", config={"min_confidence": 0.5})
    doc = nlp.make_doc("PS3 PS4 PS5 UK gap")
    spans = [Span(doc, i, i + 1, "GPE" if i == 3 else "PRODUCT", kb_id="k") for i in range(4)]
    doc.set_ents(spans, default="missing")
    for span, confidence in zip(spans, [0.49, 0.5, None, 0.1]):
        span._.confidence = confidence
    doc = nlp(doc)
    assert [(e.text, e.kb_id_) for e in doc.ents] == [("PS4", "k"), ("PS5", "k"), ("UK", "k")]
    assert [doc[0].ent_iob_, doc[4].ent_iob_] == ["O", ""]


def test_a_file_replaces_a_list(tmp_path):
    (tmp_path / "brands.txt").write_text("Zörb", "utf-16")
    config = {"preset": "strict", "word_lists": {"brands": str(tmp_path / "brands.txt")}}
    assert run("my |ZÖRB|", **config) == ["brandname: is a brand alone"]
    assert run("my |Samsung|", **config) == []
    with pytest.raises(InputError, match="no such file"):
        run("|S3|", word_lists={"brands": str(tmp_path / "absent.txt")})


@pytest.mark.parametrize(
    "config",
    [
        {"preset": "harsh"},
        {"min_confidence": 50},
        {"word_lists": {"brand": "x"}},
        {"filters": {"tokens": None}},
    ],
)
def test_bad_settings(config):
    with pytest.raises(SettingError):
        run("|S3|", **config)
