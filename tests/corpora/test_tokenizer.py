import pickle

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokenizer import Tokenizer

from spacy_crf_products.api.loading import blank_pipeline


def with_tokenizer(version, lang="en"):
    tokenizer = {"@tokenizers": f"crf_products.ProductTokenizer.{version}"}
    return spacy.blank(lang, config={"nlp": {"tokenizer": tokenizer}})


@pytest.fixture(scope="module", params=["v1", "v2"])
def nlp(request):
    return with_tokenizer(request.param)


NAMES = ["Civic Si", "D3X", "GT-i9100", "WH-1000XM5", "Windows 8", "iPhone X", "S9+", "50mm f/1.8"]
FRAMES = [
    *("[b]{}[/b]", "my[B][i]{}[/i][/B]is", "[url=http://a.com/b?c=1]{}[/url]", "[quote=al]{}"),
    *(
        "<b>{}</b>",
        '<a href="http://a.com/">{}</a>',
        "so<br/>{}<br>",
        "&quot;{}&quot;",
        "a&nbsp;{}",
    ),
    *("**{}**", "_{}_", "`{}`", "~~{}~~", "[{}](http://a.com/b)", "|{}|", "#{}"),
    *("{}/PS3", "PS3/{}", "({})", "I like the {}.", "{}.Then", "{}...", "{}'s", "{},PS3", "{}😀"),
    *("{}-compatible", "{}™", "买了{}手机"),
]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_name_has_token_boundaries_wherever_it_stands(nlp, frame):
    for name in NAMES:
        start = frame.index("{}")
        span = nlp(frame.format(name)).char_span(start, start + len(name))
        assert span is not None and span.text == name, name


@pytest.mark.parametrize(
    "word",
    [
        "GT-i9100",
        "WH-1000XM5",
        "F-150",
        "CR-V",
        "802.11n",
        "don't",
        "हिन्दी",
        "👍🏽",
        "http://a.com/b",
    ],
)
def test_what_stays_whole(nlp, word):
    assert [token.text for token in nlp(f"({word}).")] == ["(", word, ")", "."]


@given(st.text() | st.text("aB1-./'_[]<>&; \n"))
def test_the_text_is_kept(nlp, text):
    assert nlp(text).text == text


@given(
    st.lists(st.sampled_from([*"aB1-./'_ @", "com", "[b]", "&amp;", "n't", "www."])).map("".join)
)
def test_case_does_not_move_a_boundary(nlp, text):
    assert [t.idx for t in nlp(text.upper())] == [t.idx for t in nlp(text.lower())]


def test_v1_is_a_stock_tokenizer_that_survives_saving(tmp_path):
    nlp = with_tokenizer("v1")
    text = "[b]Civic Si[/b], l'iPhone4s/5 (S3)."
    expected = [token.text for token in nlp(text)]
    nlp.to_disk(tmp_path)
    stock = spacy.blank("en").tokenizer.from_bytes(nlp.tokenizer.to_bytes())
    others = [pickle.loads(pickle.dumps(nlp.tokenizer)), with_tokenizer("v1", "xx").tokenizer]
    for tokenizer in spacy.load(tmp_path).tokenizer, stock, *others:
        assert type(tokenizer) is Tokenizer
        assert [token.text for token in tokenizer(text)] == expected


def test_a_language_with_a_segmenter_keeps_it():
    assert [token.text for token in blank_pipeline("zh")("手机")] == ["手", "机"]
