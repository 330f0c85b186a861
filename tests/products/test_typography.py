"""The bundled model on text as people type it, and its two settings."""

import json

import numpy as np
import pytest
import spacy

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.errors import SettingError
from spacy_crf_products.features.featurizers import known_names
from tests.support import example, found, marked_lines, texts, train

SHOPPING = "I bought my Kindle at Best Buy"


@pytest.fixture(scope="module")
def ours():
    return crf.load()


def stock(**config):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_products", config=config)
    return nlp


@pytest.mark.parametrize(
    "typed",
    [
        *("“{}”", "‘{}’", "&quot;{}&quot;", '<a href="/x y">{}</a>', "_{}_", "**{}**", "[b]{}[/b]"),
        *("[{}](https://example.org/a)", "#{}", "🔥{}😍", "{}™", "{}®", "\u200b{}\u2060", "{}’s"),
    ],
)
def test_what_stands_beside_a_name_is_left_out(ours, typed):
    for name in ("Canon EOS 5D", "PS4", "Photoshop"):
        assert texts(ours(f"I still like my {typed.format(name)} a lot")) == [name]


@pytest.mark.parametrize(
    "name",
    ["Black &amp; Decker BDCDD12", "Ford F‑150", "Poke\u0301mon Red", "Kin\u00addle", "GALAXY  S3"],
)
def test_offsets_slice_the_text_as_it_was_given(ours, name):
    text = f"I sold my {name} today"
    assert texts(ours(text)) == texts(stock()(text)) == [name]


def test_nothing_is_tagged_in_a_link_a_tag_or_a_handle(ours):
    text = 'my https://a.org/Galaxy-S3 and <img alt="my Nexus 4 died"> and @iPhone www.x.org/PS4'
    assert texts(crf.load(threshold=0.01)(text)) == texts(stock(threshold=0.01)(text)) == []


def test_no_span_crosses_an_emoji_or_a_block_tag(ours):
    assert texts(ours("PS4🎮Xbox One🎮Wii")) == ["PS4", "Xbox One", "Wii"]
    assert texts(ours("<td>Nikon D750</td><td>Pixel 7</td>")) == ["Nikon D750", "Pixel 7"]


def test_a_name_that_spacy_glues_to_markup_is_not_given_with_it():
    assert texts(stock()("my <span>Nikon D750</span> died")) == []


def test_the_tokenizer_changes_no_confidence(ours):
    text = "My F-150 can't tow, so I play Skyrim on the PS3 (32GB)."
    assert found(ours(text)) == found(stock()(text)) != []


def test_join_lines(ours, tmp_path):
    text = "> I shoot with a Canon EOS\r\n> 5D Mark II\n\nKindle"
    assert all("\n" not in name for name in texts(ours(text)))
    crf.save(crf.load(join_lines=True), tmp_path)
    for nlp in (stock(join_lines=True), spacy.load(tmp_path)):
        assert texts(nlp(text)) == ["Canon EOS\r\n> 5D Mark II", "Kindle"]


def labelled(nlp, text=SHOPPING):
    return [(ent.text, ent.label_) for ent in nlp(text).ents]


def test_brands_are_given_only_on_request(ours, capsys):
    both = [("Kindle", "PRODUCT"), ("Best Buy", "BRAND")]
    assert labelled(ours) == both[:1]
    doc = stock(spans_key="all")(SHOPPING)
    assert {span.label_ for span in doc.spans["all"]} == {"PRODUCT"}
    assert labelled(stock(labels=["PRODUCT", "BRAND"])) == both
    assert labelled(crf.load(labels=["BRAND"])) == both[1:]
    assert main(["tag", SHOPPING, "--labels", "BRAND,PRODUCT", "--to", "jsonl"]) == 0
    assert [(e["text"], e["label"]) for e in json.loads(capsys.readouterr().out)["ents"]] == both
    with pytest.raises(SettingError, match="'SHOP'"):
        crf.load(labels=["SHOP"])


@pytest.mark.parametrize("taught", ["PRODUCT", "BRAND"])
def test_a_label_that_was_taught_is_given(ours, taught, tmp_path):
    name = "{{Zorblat|" + taught + "}}"
    data = [example(ours, f"{words} {name}") for words in ("I like", "We went with", "Get")]
    crf.save(crf.train(data, from_model="crf_products"), tmp_path)
    assert (("Best Buy", "BRAND") in labelled(spacy.load(tmp_path))) == (taught == "BRAND")


def test_a_new_crf_can_use_the_lexicon():
    nlp = train(marked_lines()[:80], features={"base": "english.v2"}, folds=0)
    copy = spacy.blank("en")
    copy.add_pipe("crf_ner", config={"features": {"base": "english.v2"}})
    assert texts(copy.from_bytes(nlp.to_bytes())("i sold my kindle fire")) == ["kindle fire"]


@pytest.mark.parametrize("seed", range(20))
def test_each_lane_has_the_leftmost_longest_matches(seed):
    rng = np.random.default_rng(seed)
    spans = sorted({(a, a + n) for a, n in zip(rng.integers(0, 12, 9), rng.integers(1, 4, 9))})
    grades, codes = rng.integers(0, 9, (len(spans), 2)).astype("u1"), np.zeros((4, 15), "u1")
    known_names._mark_longest(np.array([(*span, 0) for span in spans], "i4"), grades, codes)
    products, brands = grades.T
    lanes = products * (products >= 4), products * (products < 4), brands * (brands >= 3)
    for own, lane in zip(codes, lanes):
        wanted, free = [0] * 15, 0
        for (a, b), grade in sorted(zip(spans, lane), key=lambda m: (m[0][0], -m[0][1])):
            if grade and a >= free:
                places = [3] if b == a + 1 else [0, *[1] * (b - a - 2), 2]
                wanted[a:b], free = [4 * grade + place for place in places], b
        assert own.tolist() == wanted
