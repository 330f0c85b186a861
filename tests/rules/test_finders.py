import pickle
import shutil

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Span
from spacy.training import Example

from spacy_crf_products.errors import InputError, ModelError, SettingError
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.rules.heuristics import METHODS, ProductRules

TITLES = [
    "Samsung Galaxy S3 16GB phone",
    "Sony DSC-W55 camera",
    "Nikon D300s",
    "GeForce GTX 580",
    "Quasar Zephyr keyboard",
    "Case for Kindle Paperwhite",
    "Cover for a Kindle Paperwhite in red",
    "Lamp for Kindle Paperwhite",
    *["Watch for men and women"] * 3,
    "Strap for Pebble Steel",
]


def pipeline(factory, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config=config)
    return nlp


def found(nlp, text):
    return [span.text for span in nlp(text).ents]


def example(nlp, text, *mentions):
    spans = [(text.index(m), text.index(m) + len(m), label) for m, label in mentions]
    return Example.from_dict(nlp.make_doc(text), {"entities": spans})


@pytest.fixture
def titles(tmp_path):
    (tmp_path / "source").mkdir()
    path = tmp_path / "source" / "titles.txt"
    path.write_text("\n".join(TITLES))
    return str(path)


def test_lookup_takes_the_longest_match_and_minds_case():
    phrases, text = ["Galaxy", "Galaxy S3", "Levi's 501"], "galaxy s3, Galaxy S3, Levi's 501"
    assert found(pipeline("mention_lookup", phrases=phrases), text) == ["Galaxy S3", "Levi's 501"]
    assert len(found(pipeline("mention_lookup", phrases=phrases, ignore_case=True), text)) == 3


def test_lookup_learns_labels_and_drops_imprecise_mentions():
    nlp = pipeline("mention_lookup", min_precision=0.5, phrases=["Wii"])
    examples = [
        example(nlp, "Jaguar and 11", ("Jaguar", "CAR"), ("11", "CAR")),
        example(nlp, "a Jaguar on 11 May or 11 June", ("Jaguar", "CAR")),
        example(nlp, "the Jaguar", ("Jaguar", "CAT")),
    ]
    nlp.initialize(lambda: examples)
    doc = nlp("Jaguar 11 Wii")
    assert [(e.text, e.label_, e._.confidence) for e in doc.ents] == [
        ("Jaguar", "CAR", None),
        ("Wii", "PRODUCT", None),
    ]
    assert nlp.evaluate(examples[1:2])["ents_f"] == 1


def test_an_empty_lookup_says_so():
    with pytest.raises(ModelError, match="nothing to look up"):
        pipeline("mention_lookup")("text")


@pytest.mark.parametrize(("existing", "labels"), [("keep", ["ORG"]), ("replace", ["PRODUCT"])])
def test_collisions_follow_the_setting_and_blocks_hold(existing, labels):
    nlp = pipeline("mention_lookup", phrases=["Sony A7", "Wii"], existing=existing, spans_key="all")
    doc = nlp.make_doc("Sony A7 or Wii")
    doc.set_ents([Span(doc, 0, 1, "ORG")], blocked=[doc[3:4]])
    doc = nlp(doc)
    assert [span.label_ for span in doc.ents] == labels
    assert [span.text for span in doc.spans["all"]] == ["Sony A7", "Wii"]


@pytest.mark.parametrize(
    ("methods", "text", "expected"),
    [
        (["a"], "my samsung galaxy S3 is slow", ["samsung galaxy S3"]),
        (["a"], "a DSC-W55 or a GeForce GTX580", ["DSC-W55", "GeForce GTX580"]),
        (["a"], "16GB in a D300 or a Canon Z99", []),
        (["a"], "Galaxy\nS3 - 16GB", ["S3"]),
        (["b"], "the quasar zephyr and one zephyr, S3", ["quasar zephyr"]),
        (["c"], "Nikon D300s, Western Digital WD20, my Z99", ["Western Digital WD20"]),
        (["c"], "a Sony KDL-W4100", ["Sony KDL-W4100"]),
        (["c"], "a Canon 550D. And a Canon 12V.", ["Canon 550D."]),
        (["a", "c"], "the Canon D300s", ["Canon D300s"]),
        (["for"], "kindle paperwhite, Pebble Steel, men and women", ["kindle paperwhite"]),
        (["for"], "kindle, paperwhite", []),
    ],
)
def test_methods(titles, methods, text, expected):
    assert found(pipeline("product_rules", catalogue=titles, methods=methods), text) == expected


def test_method_b_skips_words_that_training_text_has_often(titles):
    nlp = pipeline("product_rules", catalogue=titles, methods=["b"])
    nlp.initialize(lambda: [example(nlp, "quasar zephyr")] * 5)
    assert found(nlp, "the quasar zephyr") == []


def test_rules_work_without_a_catalogue():
    assert found(pipeline("product_rules"), "my Canon 550D has 16GB") == ["Canon 550D"]
    with pytest.raises(SettingError, match="set `catalogue`"):
        pipeline("product_rules", methods=["a"])
    with pytest.raises(InputError, match="no such file"):
        pipeline("product_rules", catalogue="absent.csv")("text")


@pytest.fixture(scope="module")
def all_methods():
    catalogue = Catalogue([], TITLES, [""] * len(TITLES), [()] * len(TITLES))
    return spacy.blank("en"), ProductRules.build(catalogue, methods=METHODS)


PARTS = ["Sony ", "Galaxy ", "S3", "DSC", "-", "W55", " ", "\n", "Kindle ", "Paperwhite", "é", "'s"]


@given(st.lists(st.lists(st.sampled_from(PARTS), max_size=8).map("".join), max_size=5))
def test_a_batch_gives_what_its_docs_give_alone(all_methods, texts):
    nlp, rules = all_methods
    docs = list(nlp.pipe(texts))
    together = rules.find(docs)
    assert together == [rules.find([doc])[0] for doc in docs]
    for doc, mentions in zip(docs, together):
        assert not any(token.ent_iob for token in doc)
        doc.ents = [Span(doc, *mention) for mention in mentions]
        assert all(span.text == span.text.strip() for span in doc.ents)


def test_saved_pipelines_need_none_of_their_files(tmp_path, titles):
    (tmp_path / "source" / "names.txt").write_text("Walkman\nRolodex")
    (tmp_path / "source" / "no.txt").write_text("rolodex")
    nlp = pipeline("mention_lookup", phrases=str(tmp_path / "source" / "names.txt"))
    nlp.add_pipe("product_rules", config={"catalogue": titles, "methods": list(METHODS)})
    lists = {"banned_words": str(tmp_path / "source" / "no.txt")}
    nlp.add_pipe("mention_filter", config={"word_lists": lists})
    nlp.to_disk(tmp_path / "model")
    shutil.rmtree(tmp_path / "source")
    loaded = spacy.load(tmp_path / "model")
    loaded.initialize()
    text = "a Walkman, a Rolodex, a Galaxy S3, a Kindle Paperwhite"
    expected = ["Walkman", "Galaxy S3", "Kindle Paperwhite"]
    assert found(loaded, text) == found(pickle.loads(pickle.dumps(loaded)), text) == expected
    for _ in range(2):
        with loaded.memory_zone():
            assert found(loaded, text) == expected
    docs = loaded.pipe([text, "", text], n_process=2, batch_size=1)
    assert [[span.text for span in doc.ents] for doc in docs] == [expected, [], expected]
