import html
import pickle
import re
import unicodedata

import numpy as np
import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_crf_products.lexicon.names import NameIndex
from spacy_crf_products.text import normalize
from spacy_crf_products.text.name_keys import name_keys, token_keys
from spacy_crf_products.text.normalize import HANDLE, LINK
from spacy_crf_products.text.scanner import Scan
from spacy_crf_products.text.tokens import Tokens
from spacy_crf_products.text.words import Words

V2 = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v2"}}}
PIECES = [
    *"aZ09 \n\t-.:'’\"&#;<>/[]()*_`~@\\=—…ßé\u0301\u200b™😍我\xa0\r\0",
    *("&amp;", "&#x2019;", "<b>", "</p>", '<a href="x">', "<!--", "-->", "<script>", "[b]", "]("),
    *("http://", "www.", ".com", "n't", "(R)", "/u/"),
]
TEXTS = st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
quick = settings(max_examples=300, derandomize=True, deadline=None)


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en", config=V2)


def forms(text):
    return " ".join(Scan.of([text]).forms().strings)


@pytest.mark.parametrize(
    ("text", "normal"),
    [
        ("Black &amp; Decker &quot;X1&quot; &amp;amp; AT&T", 'Black & Decker " X1 " & AT & T'),
        ("it&#8217;s it&#x2019;s it&#146;s &nosuch;", "it 's it 's it 's & nosuch ;"),
        ('<p>my <span class="a b">D750</span></p><!-- Nexus -->', "my D750"),
        ("<script>if (a<b) Nexus()</script>Pixel", "Pixel"),
        ("a <b and c> d <iPhone>", "a < b and c > d < iPhone >"),
        (
            "_Pixel 7_ **Kindle**'s ~~Zune~~ `Vim` 5*3 ~5 a_b",
            "Pixel 7 Kindle 's Zune Vim 5 * 3 ~ 5 a_b",
        ),
        ('[Pixel](http://a.b/c_(d) "t") [b]x[/b] [url=a.b]S3[/url] [H]', "Pixel x S3 [ H ]"),
        ("#iPhone15#3DS #1 C# 😍Pixel👍🏽", "iPhone15 3DS # 1 C # Pixel"),
        (
            "Core™ i7® Intel(R) Nik\u200bon \ufeffPo\u00adke\u0301mon é",
            "Core i7 Intel Nikon Pokemon e",
        ),
        ("“F–150” F—150 PS4—and ＰＳ５ ﬁt…", '" F-150 " F-150 PS4 - and PS5 fit ...'),
        (
            "S3/S4 GT-i9100 CR-V PS3-ready 802.11n don`t",
            "S3 / S4 GT-i9100 CR-V PS3 - ready 802.11n don't",
        ),
        ("@bob /u/bob @ 2 Wii U/PC", f"{HANDLE} {HANDLE} @ 2 Wii U / PC"),
        (
            "a@b.org, (www.a.com/Pixel) x.com/S3 Amazon.com",
            f"{LINK} , ( {LINK} ) {LINK} Amazon.com",
        ),
        ("> > quoted\r\n我的iPhone坏了", "quoted 我的 iPhone 坏了"),
    ],
)
def test_normal_form(text, normal):
    assert forms(text) == normal


@quick
@given(st.lists(TEXTS, max_size=4))
def test_tokens_cover_the_text_and_hold_the_scanners(nlp, texts):
    scan, docs = Scan.of(texts), list(nlp.tokenizer.pipe(texts))
    assert [doc.text for doc in docs] == texts
    for t, doc in enumerate(docs):
        own, origin = slice(*scan.starts[t : t + 2]), scan.text_starts[t]
        places = set(zip(scan.begins[own] - origin, scan.ends[own] - origin))
        assert len(places) == own.stop - own.start
        assert places <= {(token.idx, token.idx + len(token)) for token in doc}
        assert scan.keys[own].tolist() == Scan.of([texts[t]]).keys.tolist()


@quick
@given(TEXTS.filter(lambda text: not re.search("[\ud800-\udfff]", text)))
def test_another_tokenizers_docs_have_the_same_normal_form(text):
    doc = STOCK(text)
    scan, firsts, lasts, _ = Tokens([doc], ["SPACY"]).scanned
    assert scan.keys.tolist() == Scan.of([text]).keys.tolist()
    for begin, end, first, last in zip(scan.begins, scan.ends, firsts, lasts):
        assert doc[first].idx <= begin < doc[first].idx + len(doc[first].text_with_ws)
        assert doc[last].idx < end <= doc[last].idx + len(doc[last].text_with_ws)


STOCK = spacy.blank("en").tokenizer


@quick
@given(st.text("abXY19 éñÅ'\"&.,-", max_size=30))
def test_escaping_and_decomposing_change_nothing(text):
    assert forms(html.escape(text)) == forms(unicodedata.normalize("NFD", text)) == forms(text)
    assert forms(text.upper()).lower() == forms(text).lower()


@quick
@given(st.lists(TEXTS, max_size=3))
def test_copying_plain_runs_changes_nothing(texts):
    packed = Words(texts)
    quickly = normalize.normalize(packed.codes, packed.starts)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(normalize, "_normalize", normalize._normalize.py_func)
        patch.setattr(normalize, "_plain_run", lambda codes, at, *_: at)
        assert all(map(np.array_equal, normalize.normalize(packed.codes, packed.starts), quickly))


def test_unclosed_markup_is_read_as_text():
    for piece in ("<!--", "<script>", "[a](", "*", "a.", "&amp;", "[url=", "<a b="):
        assert len(Scan.of([piece * 20_000]).starts) == 2
    assert forms("<!-- Pixel") == "< ! -- Pixel"


def test_the_tokenizer_is_saved_and_sent_to_other_processes(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    again = spacy.blank("en", config=V2).from_bytes(nlp.to_bytes())
    for copy in (spacy.load(tmp_path), again, pickle.loads(pickle.dumps(nlp))):
        assert [t.text for t in copy("#Pixel😍  <b>7</b>")] == [
            *("#", "Pixel", "😍", " ", "<b>", "7", "</b>")
        ]


def matches(names, text):
    keys, stops = name_keys(names)
    index, scan = NameIndex.build(keys, stops), Scan.of([text])
    named = dict(zip(index.numbers(keys).tolist(), names))
    found = index.matches(token_keys(scan.forms()), np.array([[0, len(scan)]]))
    return [(text[scan.begins[a] : scan.ends[b - 1]], named[name]) for a, b, name in found]


def test_no_match_leaves_its_sequence():
    index = NameIndex.build(*name_keys(["a", "a b", "b"]))
    keys = token_keys(Scan.of(["a b a b a - b a"]).forms())
    found = index.matches(keys, np.array([[1, 3], [3, 3], [3, 7]]))
    assert found[:, :2].tolist() == [[1, 2], [2, 3], [3, 4], [4, 5], [4, 7], [6, 7]]


def test_names_match_whatever_their_spacing():
    names = ["Galaxy S3", "PlayStation", "iPhone 4s", "OS X 10.6"]
    text = "#GalaxyS3 galaxy s-3, Play Station; iPhone 4's OSX 106 pl aystation"
    assert matches(names, text) == [
        ("GalaxyS3", "Galaxy S3"),
        ("galaxy s-3", "Galaxy S3"),
        ("Play Station", "PlayStation"),
    ]


@quick
@given(
    *[
        st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=n), max_size=8)
        for n in (4, 9)
    ]
)
def test_matches_are_those_of_a_plain_search(names, lines):
    names, words = [" ".join(name) for name in names], [word for line in lines for word in line]
    runs = [" ".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1)]
    assert matches(names, " ".join(words)) == [(run, run) for run in runs if run in names]
