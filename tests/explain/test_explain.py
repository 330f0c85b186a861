import json

import numpy as np
import pytest
import spacy
from spacy.training import Example

from spacy_crf_products.cli import main
from spacy_crf_products.explanation.wording import in_words
from spacy_crf_products.features.featurizer import WordFeaturizer
from spacy_crf_products.model.presets import PRESETS

ROWS = [
    ("I sold my |Civic Si| to |Acme| today", "PRODUCT", "ORG"),
    ("my |Galaxy S3| broke", "PRODUCT"),
    ("is the |Nexus 4| good ?", "PRODUCT"),
    ("|Globex Corp| makes the |Zune|", "ORG", "PRODUCT"),
    ("my dog ran to the park in May",),
    ("the room is on floor 4",),
]
TEXT = "my Civic Si beats\nthe Globex S3 in May"


class Numbers(WordFeaturizer):
    parts = ()

    def __init__(self, dimensions):
        self.dimensions = dimensions

    def numbers(self, words):
        codes = [
            [ord(w[i % len(w)]) % 7 / 7 - 0.4 for i in range(self.dimensions)]
            for w in words.strings
        ]
        return np.array(codes, "f4").reshape(-1, self.dimensions)


@spacy.registry.misc("test.explain.Numbers")
def numbers(dimensions: int):
    return Numbers(dimensions)


FEATURIZERS = {
    "few": {"@misc": "test.explain.Numbers", "dimensions": 2},
    "many": {"@misc": "test.explain.Numbers", "dimensions": 20},
    "grams": {"@misc": "crf_products.Trigrams.v1"},
}
MORE = ["few[-1:0]", "many[0]", "grams[0]", "edge: shape[0]"]
FEATURES = {"@misc": "crf_products.Features.v1", "base": "general"}
PLAIN = {"features": FEATURES | {"featurizers": FEATURIZERS, "templates": MORE}}
MEMBER = {"@misc": "crf_products.CrfMember.v1", "base": "general"}
MEMBERS = {
    "rich": MEMBER | {"templates": MORE, "prior": 2},
    "iob": MEMBER | {"scheme": "iob", "without": ["lower"]},
    "seen": {"@misc": "crf_products.LookupMember.v1"},
}
VITERBI = {
    "scheme": "iob",
    "split": "lines",
    "decoder": {"@misc": "crf_products.ViterbiDecoder.v1"},
}
CONFIGS = {
    "biluo": ("crf_ner", PLAIN),
    "viterbi": ("crf_ner", PLAIN | VITERBI),
    "ensemble": ("crf_ensemble", {"members": MEMBERS, "featurizers": FEATURIZERS}),
}


def _example(nlp, marked, *labels):
    ends = np.cumsum([len(piece) for piece in marked.split("|")]).tolist()
    spans = list(zip(ends[::2], ends[1::2], labels))
    return Example.from_dict(nlp.make_doc(marked.replace("|", "")), {"entities": spans})


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explain")
    for name, (factory, config) in CONFIGS.items():
        nlp = spacy.blank("en")
        nlp.add_pipe(factory, config=config | {"folds": 0})
        examples = [_example(nlp, *row) for row in ROWS]
        nlp.initialize(lambda examples=examples: examples)
        nlp.update(examples)
        nlp.to_disk(folder / name)
    return folder


@pytest.fixture
def explain(models, capsys):
    def explain(model, *flags, code=0, plain=False):
        flags = [*flags, "--model", str(models / model), *["--json"] * (not plain)]
        assert main(["explain", *flags]) == code
        out, err = capsys.readouterr()
        return err if code else out if plain else json.loads(out)

    return explain


def key(span):
    return span["start"], span["end"], span["label"]


def every_span(text, longest):
    doc = spacy.blank("en")(text)
    spans = [doc[a : a + n] for n in range(1, longest + 1) for a in range(len(doc) - n + 1)]
    return [f"--span={s.start_char}:{s.end_char}" for s in spans if "\n" not in s.text]


@pytest.mark.parametrize("model", CONFIGS)
def test_it_reports_what_the_pipeline_finds(explain, models, model):
    ents = spacy.load(models / model)(TEXT).ents
    found = [span for span in explain(model, TEXT)["spans"] if span["outcome"] == "found"]
    assert ents and list(map(key, found)) == [(e.start_char, e.end_char, e.label_) for e in ents]
    assert [s["confidence"] for s in found] == pytest.approx([e._.confidence for e in ents])


@pytest.mark.parametrize("model", CONFIGS)
@pytest.mark.parametrize("top", ["2", "999"])
def test_the_weights_sum_to_the_margin(explain, model, top):
    spans = explain(model, TEXT, "--top", top, *every_span(TEXT, 3))["spans"]
    members = [member for span in spans for member in span["members"] if "margin" in member]
    assert len(members) >= 20
    for member in members:
        shown = sum(term["weight"] for term in member["for"] + member["against"])
        assert shown + member["rest"] == pytest.approx(member["margin"], abs=1e-3)
        assert (member["rest"] == 0) == (top == "999")


@pytest.mark.parametrize("model", ["biluo", "viterbi"])
def test_probabilities_and_margins_agree_with_all_readings(explain, model):
    text = "my Civic S3"
    report = explain(model, text, "--readings", "999", "--label", "ORG", *every_span(text, 3))
    odds = [(set(map(key, r["entities"])), r["probability"]) for r in report["readings"]["crf"]]
    assert len(odds) == 41 and sum(p for _, p in odds) == pytest.approx(1, abs=1e-4)
    assert [p for _, p in odds] == sorted((p for _, p in odds), reverse=True)
    for span in report["spans"]:
        holding = [p for spans, p in odds if key(span) in spans]
        assert span["raw_confidence"] == pytest.approx(sum(holding), rel=1e-3)
        assert key(span) not in odds[0][0]
        margin = np.log(holding[0] / odds[0][1])
        assert span["members"][0]["margin"] == pytest.approx(margin, abs=1e-3)


def test_features_are_named_from_the_token_that_they_score(explain):
    member = explain("biluo", TEXT, "--span", "Civic Si", "--top", "999")["spans"][0]["members"][0]
    terms = {(t["token"], t["feature"]): t for t in member["for"] + member["against"]}
    assert member["rival"] == [] and member["margin"] > 0
    assert terms["Civic", 'lower[-1]=="my"']["tag"] == "B-PRODUCT"
    assert terms["Si", "few.numbers[-1] #1"]["value"] == pytest.approx(ord("i") % 7 / 7 - 0.4)
    assert terms["Si", "many.numbers[0]"]["value"] is None
    assert terms["Si", "transition"]["rival_tag"] == "O > O"


def test_a_span_far_into_a_long_text(explain):
    filler = "the dog ran . " * 200
    span = explain("biluo", f"{filler}my Civic Si {filler}", "--span", "Civic")["spans"][0]
    member = span["members"][0]
    assert span["outcome"] == "outranked" and member["rival"][0]["text"] == "Civic Si"
    shown = sum(term["weight"] for term in member["for"] + member["against"])
    assert shown + member["rest"] == pytest.approx(member["margin"], abs=1e-2)


def test_an_ensembles_members_add_up(explain):
    span = explain("ensemble", TEXT, "--span", "Civic Si")["spans"][0]
    assert [(m["name"], m["prior"]) for m in span["members"]] == [
        ("iob", 0.25),
        ("rich", 0.5),
        ("seen", 0.25),
    ]
    assert span["raw_confidence"] == pytest.approx(
        sum(m["prior"] * m["score"] for m in span["members"])
    )
    assert span["members"][2]["score"] == 1


def test_each_outcome(explain, models):
    def outcome(model, words, *flags):
        return explain(model, TEXT, "--span", words, *flags)["spans"][0]["outcome"]

    assert outcome("biluo", "Civic") == "outranked"
    assert outcome("biluo", "Civic Si", "--threshold", "1") == "below_threshold"
    assert outcome("viterbi", "May") == "not_proposed"
    nlp = spacy.load(models / "biluo")
    nlp.add_pipe("entity_ruler", first=True).add_patterns([{"label": "X", "pattern": "S3"}])
    nlp.add_pipe("mention_filter", config={"min_confidence": 1.0})
    nlp.to_disk(models / "among")
    assert outcome("among", "Globex S3") == "taken"
    assert outcome("among", "Civic Si") == "removed"
    assert "an earlier component" in explain("among", TEXT, "--span", "S3", plain=True)


@pytest.mark.parametrize("model", CONFIGS)
def test_strongest_features_and_plain_output(explain, model):
    member = explain(model, "--top", "2000")["members"][-1]
    sides = {side: {t["feature"]: t for t in ts} for side, ts in member["labels"]["ORG"].items()}
    assert sides["for"]['lower[1]=="corp"']["tag"] == "B-ORG"
    assert sides["against"]['lower[0]=="may"']["weight"] < 0
    assert any(move["feature"].startswith("edge: ") for move in member["moves"])
    assert "For PRODUCT" in explain(model, plain=True)
    assert '"Civic Si" PRODUCT at 3:11: found' in explain(model, TEXT, plain=True)
    for nothing in ("", " \n "):
        assert "Nothing was found" in explain(model, nothing, plain=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([TEXT, "--span", "Accord"], "not in the text"),
        ([TEXT, "--span", "5:999"], "not in the text"),
        ([TEXT, "--span", " "], "not in the text"),
        ([TEXT, "--span", "Civ"], "the tokens there are ['Civic']"),
        ([TEXT, "--span", "beats\nthe"], "crosses a line"),
        ([TEXT, "--span", "Si", "--label", "CAR"], "it has ORG, PRODUCT"),
        ([TEXT, "--component", "ner"], "choose from crf_ner"),
        (["--span", "Si"], "needs a text"),
        (["my \udcff"], "encoding"),
    ],
)
def test_bad_questions(explain, flags, message):
    assert message in explain("viterbi", *flags, code=1)


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        ('lower[-1]=="my"', "the word before is 'my'"),
        ('english.kind[0]=="name"', "the word is a known product name"),
        ('affix.suffix2[2]=="{}"', "the word 2 after ends with '{}'"),
        ('lower[-2]=="<outside the text>"', "the word 2 before is beyond the text"),
        ('length.characters[0]=="4"', "the word has 4 characters"),
        ('edge: gap[0]=="none"', "the word has no space before it"),
        ('bundled.tag[0]=="B-PRODUCT"', "the word is B-PRODUCT, says the bundled model"),
        ('mine[1]=="x"', "the word after has mine 'x'"),
        ('lower[0]!="a"', "the word does not have lower 'a'"),
        (
            'lower[-1]=="a[0] & \\"" & shape[0]=="Aa" & flags.title[0]=="yes"',
            "the word before is 'a[0] & \"', and the word has the shape 'Aa' and is in title case",
        ),
    ],
)
def test_features_in_words(feature, words):
    assert in_words(feature, PRESETS["products"]()[0]) == words
