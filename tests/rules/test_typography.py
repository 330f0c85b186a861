"""Look-up and rules on text as people type it."""

import pytest
import spacy

OURS = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v2"}}}
PHRASES = ["Norda Pico 7", "Miller's Aid 20", "Thé Doré 4", "Großfuß 2", "Norda"]


def found(factory, settings, text, lang="en", **blank):
    nlp = spacy.blank(lang, **blank)
    nlp.add_pipe(factory, config=settings)
    again = spacy.blank(lang, **blank)
    again.add_pipe(factory).from_bytes(nlp.get_pipe(factory).to_bytes())
    return [span.text for span in again(text).ents]


@pytest.mark.parametrize("config", [{}, OURS])
@pytest.mark.parametrize(
    "typed",
    [
        "Norda  Pico\t7",
        "Norda\u00a0Pico\r\n7",
        "Norda® Pi\u200bco ７",
        "Norda&nbsp;Pico 7",
        "Miller’s Aid 20",
        "The\u0301 Dore\u0301 4",
        "GROSSFUSS 2",
    ],
)
def test_lookup_finds_a_phrase_however_it_is_typed(config, typed):
    settings = {"phrases": PHRASES, "ignore_case": True}
    assert found("mention_lookup", settings, f"so my {typed} broke", config=config) == [typed]


@pytest.mark.parametrize(
    ("phrases", "text", "expected"),
    [
        (PHRASES, "Norda\n\nPico 7 and norda pico 7", ["Norda"]),
        (PHRASES, '<a title=" Norda "> http://a.com/Norda </a>', []),
        (["@norda", "http://a.com/x"], "@other http://b.com/y @norda", ["@norda"]),
        (["W55", "🍎"], "a DSC-W55 🍎", ["W55", "🍎"]),
    ],
)
def test_lookup_keeps_apart_what_differs(phrases, text, expected):
    assert found("mention_lookup", {"phrases": phrases}, text) == expected


def test_lookup_follows_a_languages_own_segmenter():
    assert found("mention_lookup", {"phrases": ["华为"]}, "我买了华为手机", "zh") == ["华为"]


@pytest.mark.parametrize("config", [{}, OURS])
@pytest.mark.parametrize(
    "typed",
    ["Canon  550D", "Canon\u00a0550D", "Canon® ５５０D", "Sony DSC\u2011W55", "Sony-A7"],
)
def test_rules_find_a_name_however_it_is_typed(config, typed):
    assert found("product_rules", {}, f"so my {typed} broke", config=config) == [typed]


def test_names_in_markup_need_tokens_of_their_own():
    text = "<b>Canon 550D</b>, [i]Norda Pico 7[/i]"
    assert found("product_rules", {}, text, config=OURS) == ["Canon 550D"]
    assert found("mention_lookup", {"phrases": PHRASES}, text, config=OURS) == ["Norda Pico 7"]
    assert found("product_rules", {}, text) == []
    assert found("product_rules", {}, "my Samsung S3/4 broke") == ["Samsung S3/4"]
