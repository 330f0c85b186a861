import json
import pickle

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.lexicon import pieces, products
from spacy_crf_products.products.resolver import shipped_resolver
from tests.support import example


def answers(marked):
    doc = example(spacy.blank("en"), marked).reference
    return shipped_resolver().answers(doc.text, [(e.start_char, e.end_char) for e in doc.ents])


def product(name):
    return shipped_resolver().answers(name, [(0, len(name))])[0].product


@pytest.mark.parametrize(
    ("full", "spellings"),
    [
        ("Sony PlayStation 3", "PS3|Playstation 3|ps 3|SONY PLAYSTATION®3|playstaion 3"),
        ("Samsung Galaxy S3", "Galaxy S III|SGS3|GalaxyS3|samsung s3|Galaxy *S3*|Galaxy S3 16GB"),
        ("Apple iPad", "iPad|ipads|iPad's|the iPad"),
        ("Honda Civic", "civic|2009 Honda Civic|Civics"),
        ("Grand Theft Auto V", "GTA V|gta5|Grand Theft Auto 5"),
        ("Zorblax 9000", "zorblax9000|ZORBLAX-9000|Zorblax  9000"),
        ("Lenovo ThinkPad Q987", "thinkpad q987|Lenovo Thinkpad Q-987"),
    ],
)
def test_spellings_get_one_name(full, spellings):
    assert {product(spelling) for spelling in spellings.split("|")} == {full}


@pytest.mark.parametrize(
    "names",
    [
        "iPhone|iPhone 4|iPhone 4S|iPhone 5|iPhone 5s|iPhone 5c|iPhone 55|iPhone 6 Plus|iPhone 6",
        "iPad|iPod|iPad 2|iPad mini|iPod mini|iPad Air|iPad Air 2",
        "GTX 1080|GTX 1080 Ti|GTX 1070|GTX 1081|Galaxy S8|Galaxy S8+",
        "Zorblax 9|Zorblax 9s|Zorblax 9 Pro|Zorblax 90|Zorblax 9.1|Zorblax 91|Zorblax",
        "CentOS|CentOS 6|CentOS 6.2|Radeon 480X|Radeon|Nikon D3|Nikon D3s|Nikon D300",
    ],
)
def test_models_that_differ_stay_apart(names):
    names = names.split("|")
    assert len(set(map(product, names))) == len(names)
    together = answers(", ".join(f"{{{{{name}}}}}" for name in names))
    assert len({answer.product for answer in together}) == len(names)


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("I took my {{S3}} to the Audi dealer", ("Audi S3", "Audi", "vehicle")),
        ("New tires and a turbo: the {{S3}} drives well", ("Audi S3", "Audi", "vehicle")),
        ("Samsung replaced my {{S3}}", ("Samsung Galaxy S3", "Samsung", "electronics")),
        (
            "Is the {{S3}} better than a {{Galaxy S2}}?",
            ("Samsung Galaxy S3", "Samsung", "electronics"),
        ),
        ("I love my {{S3}}", ("S3", None)),
        ("The {{S3}} is great.", ("S3", None)),
        ("My {{Bosch QZX4417}} dishwasher leaks", ("Bosch QZX4417", "Bosch", "home")),
        ("Have you tried Dell's {{XZ9}} laptop?", ("Dell XZ9", "Dell", "electronics")),
        ("I beat the last level of {{Vornathia}}, a great game", ("Vornathia", None, "game")),
        ("The {{Vornathia}} lipstick suits my skin", ("Vornathia", None, "care")),
    ],
)
def test_the_text_decides(marked, expected):
    assert answers(marked)[0][: len(expected)] == expected


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.text(min_size=1) | st.text("aAsSiIvV019 -.'+&", min_size=1), st.text(max_size=20))
def test_any_span_gets_an_answer(name, rest):
    [answer] = shipped_resolver().answers(rest + name + rest, [(len(rest), len(rest + name))])
    assert answer.kind in products.KINDS
    assert answer.product or not name.strip()


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.text("aimkvx01 -", max_size=9))
def test_the_quick_way_to_words_is_the_linkers(name):
    assert (
        products.name_words(name) == pieces._fold(" ".join(name.split())).replace("-", " ").split()
    )


def ruled():
    nlp = spacy.blank("en")
    patterns = [{"label": "PRODUCT", "pattern": "PS3"}, {"label": "ORG", "pattern": "Sony"}]
    nlp.add_pipe("entity_ruler").add_patterns(patterns)
    nlp.add_pipe("product_resolver")
    return nlp


def fields(nlp):
    return [(e._.product, e._.brand, e._.kind) for e in nlp("Sony fixed my PS3").ents]


RESOLVED = [(None, None, None), ("Sony PlayStation 3", "Sony", "electronics")]


def test_it_resolves_the_products_of_any_component():
    assert fields(ruled()) == fields(pickle.loads(pickle.dumps(ruled()))) == RESOLVED


def test_a_saved_pipeline_needs_no_shipped_table(tmp_path, monkeypatch):
    ruled().to_disk(tmp_path)
    monkeypatch.setattr("spacy_crf_products.pipeline.product_resolver.shipped_resolver", None)
    assert fields(spacy.load(tmp_path)) == RESOLVED
    assert crf.load(tmp_path, resolve=True).pipe_names == ["entity_ruler", "product_resolver"]


def test_the_command_and_the_function_agree(capsys):
    text = "I sold my Playstation 3 last week"
    assert main(["tag", text, "--resolve"]) == 0
    [entity] = json.loads(capsys.readouterr().out)["ents"]
    [[mention]] = crf.tag([text], crf.load(resolve=True))
    assert crf.Mention(**entity)[5:8] == mention[5:8] == RESOLVED[1]
    assert main(["tag", text]) == 0
    assert "product" not in json.loads(capsys.readouterr().out)["ents"][0]
