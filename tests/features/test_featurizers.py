"""Each featurizer against a plain twin or a worked example."""

import re

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.util import registry

from spacy_crf_products.errors import SettingError
from spacy_crf_products.features.encoder import Encoder, empty_index
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.names import Namer, moved
from spacy_crf_products.features.program import Program
from spacy_crf_products.features.templates import parse
from spacy_crf_products.text.words import Words, intern

NLP = spacy.blank("en")


def make(name, /, **settings):
    return registry.misc.get(f"crf_products.{name}.v1")(**settings)


def spelled(featurizer, words):
    glossary = {}
    values = featurizer.values(Words(words, glossary))
    texts = [[glossary[value] if value else None for value in row] for row in values.tolist()]
    assert (intern([text for row in texts for text in row]) == values.ravel()).all()
    return texts


def pattern(word):
    kinds = (
        ("A" if c.isupper() else "a") if c.isalpha() else "0" if c.isdigit() else "_" for c in word
    )
    return "".join(kinds)


def lower(word):
    return "".join(c.lower()[0] for c in word)


TWINS = [
    (make("Word", lower=False), lambda w: [w]),
    (make("Word"), lambda w: [lower(w)]),
    (make("Pattern"), lambda w: [pattern(w)]),
    (make("Pattern", compress=True), lambda w: [re.sub(r"(.)\1+", r"\1", pattern(w))]),
    (make("FirstCharacter"), lambda w: [pattern(w)[0]]),
    (
        make("Affixes", prefixes=[2], suffixes=[3]),
        lambda w: [lower(w)[:2] if len(w) > 1 else None, lower(w)[-3:] if len(w) > 2 else None],
    ),
    (
        make("Counts", caps={"characters": 13, "digits": 2, "dashes": 1}),
        lambda w: [str(min(len(w), 13)), str(min(pattern(w).count("0"), 2)), str(int("-" in w))],
    ),
    (
        make("Trigrams", most=2),
        lambda w: [f"<{lower(w)}>"[:3], f"<{lower(w)}>"[1:4] if len(w) > 1 else None],
    ),
]


@given(st.lists(st.text(min_size=1) | st.text("aB3-/.İß😀", min_size=1, max_size=16), min_size=1))
def test_spellings_agree_with_plain_python(words):
    for featurizer, twin in TWINS:
        assert spelled(featurizer, words) == [twin(word) for word in words]


def test_the_papers_examples():
    assert spelled(make("Pattern"), ["GT-i9100"]) == [["AA_a0000"]]
    assert spelled(make("Pattern", compress=True), ["GT-i9100"]) == [["A_a0"]]
    assert spelled(make("Counts"), ["GT-i9100"]) == [["8", "4", "2", "1", "1", "0", "0"]]
    addresses = ["www.a", "https://a", "a.com", "a.org", "a.net/b", "a@b", "a.comb", "ww"]
    assert spelled(make("Url"), addresses) == [["yes"]] * 6 + [[None]] * 2
    assert spelled(make("Skeleton"), ["GT-i9100", "9100"]) == [["gt-i0000"], [None]]


def test_the_hash_is_part_of_the_model_format():
    def plain(text):
        value, mask = 0xCBF29CE484222325, 2**64 - 1
        for character in text:
            value = (value ^ ord(character)) * 0x100000001B3 & mask
        x = (value * 0x9E3779B97F4A7C15 + len(text)) & mask
        x = (x ^ x >> 32) * 0xD6E8FEB86659FD93 & mask
        return x ^ x >> 32 | 1

    assert intern(["", "Galaxy", "😀"]).tolist() == [plain(text) for text in ("", "Galaxy", "😀")]


def features_of(docs, featurizers, templates, split="doc"):
    """For each token that is not white space, the names of the node features that score it."""
    features, namer = FeatureSet(featurizers, templates), Namer()
    features.prepare(NLP, docs)
    batch, encoded, _ = Encoder(features, empty_index(), split, namer=namer).encode(docs)
    ids = np.hstack([encoded.word_ids[encoded.types], encoded.token_ids])
    windows, seen = encoded.windows, [set() for _ in range(len(batch))]
    masks = [*windows.word_masks[: encoded.word_ids.shape[1]], *windows.token_masks]
    for row, column in zip(*np.nonzero(ids > 0)):
        for d in range(-windows.reach, windows.reach + 1):
            if masks[column] >> (windows.reach + d) & 1 and 0 <= row + d < len(seen):
                seen[row + d].add(moved(namer.names(ids[row, column : column + 1])[0], -d))
    return [names - {"bias"} for names, source in zip(seen, batch.sources) if source >= 0]


@pytest.mark.parametrize("rows", [1, 5, 2500])
def test_a_program_looks_up_the_keys_that_it_makes(rows):
    templates = ["a[0] & b[3]", 'b[0]!="x" & a[-2]', 'a[0]=="x" & a[1]']
    patterns = [t for line in templates for t in parse(line, ["a", "b"])]
    program, values = Program(patterns, {"a": [0], "b": [1]}), intern([None, "x", "y", "z"])
    codes = np.random.default_rng(0).integers(4, size=(2, rows))
    keys, (a, b) = program.keys(values[codes]), codes.tolist()
    for row, present in enumerate((keys != 0).tolist()):
        assert present == [
            row + 3 < rows and a[row] > 0 and b[row + 3] > 0,
            row >= 2 and b[row] != 1 and a[row - 2] > 0,
            row + 1 < rows and a[row] == 1 and a[row + 1] > 0,
        ]
    index = empty_index()
    index.add(keys[:4])
    assert (program.ids(values[codes], index) == index.find(keys)).all()


def column(text, featurizer, part="", **others):
    docs = [NLP(one) if isinstance(one, str) else one for one in text]
    names = features_of(docs, {"x": featurizer, **others}, [f"x{part}[0]"])
    return ["+".join(sorted(name.split('"')[1] for name in own)) for own in names]


@given(st.lists(st.lists(st.sampled_from(["a", "b", "C", "\n", " "]), max_size=6), min_size=1))
def test_templates_agree_with_plain_python(word_lists):
    docs = [Doc(NLP.vocab, words) for words in word_lists]
    templates = ["w[-2:1]", "w[-1:0] & w[1:2]", 'w[-1]!="a" & w[0]=="b"', "up[1] & w[0]"]
    wanted = []
    for words in ([w for w in words if not w.isspace()] for words in word_lists):
        for t in range(len(words)):
            w = {
                o: words[t + o] if 0 <= t + o < len(words) else "<outside the text>"
                for o in range(-2, 3)
            }
            own = {f'w[{o}]=="{w[o]}"' for o in range(-2, 2)}
            own |= {f'w[{o}]=="{w[o]}" & w[{o + 2}]=="{w[o + 2]}"' for o in (-1, 0)}
            if w[-1] != "a" and w[0] == "b":
                own.add('w[-1]!="a" & w[0]=="b"')
            if w[1] not in "ab":
                own.add(f'w[0]=="{w[0]}" & up[1]=="{"yes" if w[1] == "C" else w[1]}"')
            wanted.append(own)
    assert (
        features_of(docs, {"w": make("Word", lower=False), "up": str.isupper}, templates) == wanted
    )


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("w", "cannot read"),
        ("w[0] &", "cannot read"),
        ("v[0]", "no featurizer gives 'v'"),
        ("w[1:0]", "must rise"),
        ("w[0:1] & w[0:2]", "equally long"),
        ("w[99]", "within 16"),
        ("n[0] & w[0]", "stand alone"),
    ],
)
def test_a_bad_template_is_explained(template, message):
    with pytest.raises(SettingError, match=message):
        FeatureSet({"w": str.lower, "n": lambda word: np.ones(2)}, [template])


def test_spacing_and_splits():
    assert column(["a (b  c\n d"], make("Spacing")) == ["start", "space", "none", "wide", "line"]
    by_line = features_of([NLP("a\nb c")], {"w": str}, ["w[-1]"], "lines")
    assert by_line[0] == by_line[1] != by_line[2]


def test_a_dictionary_marks_the_longest_entries(tmp_path):
    (tmp_path / "brands.txt").write_text("Audio-Technica\nbang & olufsen\nBang\n", "utf8")
    brands = make("Dictionary", path=str(tmp_path / "brands.txt"))
    wanted = ["first", "inside", "last", "", "alone", "first", "inside", "last", "alone", "", ""]
    assert column(["Bang & Olufsen or BANG audio-technica Bang", "& Olufsen"], brands) == wanted


def test_attributes_come_from_earlier_components():
    doc = Doc(NLP.vocab, ["phones", "rang"], pos=["NOUN", "VERB"], lemmas=["phone", ""])
    assert column([doc], make("Attribute", name="POS")) == ["NOUN", "VERB"]
    assert column([doc], make("Attribute", name="lemma")) == ["phone", ""]
    with pytest.warns(UserWarning, match="no earlier component"):
        column(["phones"], make("Attribute", name="POS"))


def test_the_rest_of_the_document():
    text, word = ["my S3 and the s3 or a S3", "an S3"], {"lower": make("Word")}
    elsewhere = make("Elsewhere", look={"before": ("lower", -1)})
    assert column(text, elsewhere, ".before", **word)[1::3] == ["the", "a+my", "the"]
    assert column(text, elsewhere, ".before", **word)[-1] == ""
    assert column(["my", "S3 S3"], elsewhere, ".before", **word)[-1] == "<outside the text>"
    assert column(text, elsewhere, ".count", **word)[:2] == ["1", "3-4"]
    assert (
        column(text, make("Tally", column="lower", values=["s3"]), **word)
        == ["3-4"] * 8 + ["1"] * 2
    )


def test_the_english_table():
    english = make("EnglishWords")
    kinds = [
        row[english.parts.index("kind")] for row in spelled(english, ["the", "NIKON", "zqxjv"])
    ]
    assert kinds == ["common", "brand", "unknown"]
    nikon, canon, soup, unknown = english.numbers(Words(["nikon", "Pentax", "soup", "zqxjv"]))
    assert nikon[:32] @ canon[:32] > 2 * abs(nikon[:32] @ soup[:32])
    assert (
        english.values(Words(["García", "DON’T"])) == english.values(Words(["garcia", "don't"]))
    ).all()
    assert not unknown[:32].any()
