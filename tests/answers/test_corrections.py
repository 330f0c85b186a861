import json
import random

import pytest
import spacy

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.errors import SettingError
from spacy_crf_products.products.corrections import Corrections
from tests.support import texts

POST = "I sold my iPhone and my iPhone 4S, and drink morning brew."


def corrected(text, found=(), never=(), always=()):
    mentions = [
        crf.Mention(text.index(n), text.index(n) + len(n), "PRODUCT", n, 0.5) for n in found
    ]
    return [m.text for m in Corrections(never, always).apply([text], [mentions])[0]]


def test_names_match_whole_and_in_any_spelling():
    text = "ZX-20, zx 20, **Zx20** and ZX200, azx20"
    assert corrected(text, always=["ZX20"]) == ["ZX-20", "zx 20", "Zx20"]
    assert corrected(text, ["ZX-20", "zx 20", "ZX200"], never=["zx20"]) == ["ZX200"]
    assert corrected("", never=["a"], always=["b"]) == []


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (["blue moon pro"], ["blue moon pro"]),
        (["a blue", "moon pro"], ["blue moon"]),
        (["moon"], ["blue moon"]),
    ],
)
def test_only_a_longer_mention_outlives_a_listed_name(found, expected):
    assert corrected("a blue moon pro", found, always=["blue", "blue moon"]) == expected


def test_every_listed_word_is_covered_and_nothing_overlaps():
    rng = random.Random(0)
    lists, posts, found = Corrections(["c"], ["a"]), [], []
    for _ in range(200):
        posts.append(text := " ".join(rng.choices("abc", k=8)))
        cuts = sorted(rng.sample(range(0, 17, 2), 4))
        found.append([crf.Mention(a, b - 1, "X", text[a : b - 1]) for a, b in (cuts[:2], cuts[2:])])
    for text, own in zip(posts, lists.apply(posts, found)):
        covered = [i for m in own for i in range(m.start, m.end)]
        assert covered == sorted(set(covered)) and "c" not in [m.text for m in own]
        assert {i for i, letter in enumerate(text) if letter == "a"} <= set(covered)


def test_the_lists_are_saved_and_can_be_overruled(tmp_path):
    assert texts(crf.load()(POST)) == ["iPhone", "iPhone 4S"]
    crf.save(crf.load(never=["IPHONE", "${x}"], always=[("Morning Brew", "DRINK")]), tmp_path / "m")
    doc = spacy.load(tmp_path / "m")(POST)
    assert [(e.text, e.label_) for e in doc.ents] == [
        ("iPhone 4S", "PRODUCT"),
        ("morning brew", "DRINK"),
    ]
    crf.save(crf.load(always=["Ke$ha"]), tmp_path / "dollar")
    assert texts(crf.load(tmp_path / "dollar")("some ke$ha")) == ["ke$ha"]
    assert doc.ents[1]._.confidence == 1.0 > doc.ents[0]._.confidence
    assert texts(crf.load(tmp_path / "m", always=["iphone"])(POST)) == [
        "iPhone",
        "iPhone 4S",
        "morning brew",
    ]


def test_tagging_without_docs_agrees():
    nlp = crf.load(never=["iPhone"], always=["morning brew"], resolve=True)
    [found], doc = crf.tag([POST], nlp), nlp(POST)
    assert [(m.text, m.product) for m in found] == [(e.text, e._.product) for e in doc.ents]
    assert [m.product for m in found] == ["Apple iPhone 4S", "Morning Brew"]


def test_another_components_entities_stay():
    nlp = spacy.blank("en")
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "TIME", "pattern": "morning"}])
    nlp.add_pipe("crf_products", config={"never": ["morning"], "always": ["morning brew", "drink"]})
    assert texts(nlp(POST))[-2:] == ["drink", "morning"]


def test_the_flags_take_names_or_a_file(tmp_path, capsys):
    (tmp_path / "never.txt").write_text("\ufeffiphone\r\n\r\niPhone 4S \r\n", "utf8")
    assert (
        main(["tag", POST, "--never", str(tmp_path / "never.txt"), "--always", "sold, brew"]) == 0
    )
    assert [e["text"] for e in json.loads(capsys.readouterr().out)["ents"]] == ["sold", "brew"]
    assert main(["tag", POST, "--never", "nevr.txt"]) == 1
    assert "nevr.txt: no such file" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"never": "iPhone"}, "not one string"),
        ({"always": ["--"]}, "a letter or a digit"),
        ({"never": ["zx 20"], "always": ["ZX20"]}, "in both"),
    ],
)
def test_bad_lists_are_refused(lists, message):
    with pytest.raises(SettingError, match=message):
        crf.load(**lists)
