"""With a catalogue, the bundled model gives the spans that it nearly gave, if they link surely."""

import json

import pytest
import spacy

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.errors import SettingError

NAMES = [
    (brand, f"{line} {code}")
    for brand in (
        "Harnow",
        "Ostrel",
        "Pellam",
        "Dover",
        "Marlen",
        "Carel",
        "Bristow",
        "Wendel",
        "Sorel",
    )
    for line in ("Quill", "Arbor", "Meadow", "Ember", "Harbor", "Spring", "Valley")
    for code in ("RT-40", "5", "Two")
]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """A catalogue, a text with one of its names, and a text with a name that it lacks."""
    texts = [f"my {brand} {name} broke" for brand, name in NAMES]
    tuned = crf.load().get_pipe("crf_products").threshold
    near = {
        brand: (text, name)
        for (brand, name), text, found in zip(NAMES, texts, crf.tag(texts, crf.load(threshold=0.3)))
        if [m.text for m in found if m.confidence < tuned] == [f"{brand} {name}"]
    }
    (brand, (sold, name)), *others = near.items()
    lacking = next(text for _, (text, other) in others if other != name)
    path = tmp_path_factory.mktemp("shop") / "shop.csv"
    path.write_text(f"Handle,Title,Vendor\nh1,{name},{brand}\nh1,,\nh2,Tent 3,Acme\n")
    return path, [sold, lacking]


def ids(texts, nlp):
    return [[mention.id for mention in found] for found in crf.tag(texts, nlp)]


def test_only_the_catalogues_own_product_is_added(case, tmp_path):
    path, texts = case
    nlp = crf.load(catalogue=path, resolve=True)
    assert ids(texts, crf.load()) == [[], []]
    assert ids(texts, nlp) == [["h1"], []]
    (span,) = nlp(texts[0]).ents
    assert 0.3 <= span._.confidence < nlp.get_pipe("crf_products").threshold
    assert span._.product
    crf.save(nlp, tmp_path / "saved")
    assert ids(texts, spacy.load(tmp_path / "saved")) == [["h1"], []]
    with nlp.select_pipes(disable=["product_linker"]):
        assert ids(texts, nlp) == [[], []]


def test_a_threshold_and_never_are_obeyed(case):
    path, texts = case
    assert ids(texts, crf.load(catalogue=path, threshold=0.6)) == [[], []]
    assert ids(texts, crf.load(catalogue=path, never=[texts[0][3:-6]])) == [[], []]


def test_the_command_gives_the_same(case, capsys):
    path, texts = case
    assert main(["tag", texts[0], "--catalogue", str(path)]) == 0
    assert [entity["id"] for entity in json.loads(capsys.readouterr().out)["ents"]] == ["h1"]


def test_evaluate_scores_what_tag_gives(case, tmp_path):
    path, (text, _) = case
    span = {"start": 3, "end": len(text) - 6, "label": "PRODUCT", "id": "h1"}
    (gold := tmp_path / "gold.jsonl").write_text(json.dumps({"text": text, "spans": [span]}))
    assert crf.evaluate(gold).f1 == 0
    assert crf.evaluate(gold, catalogue=path).f1 == 1


def test_the_setting_must_name_a_linker():
    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("crf_products", config={"linker": "sentencizer"})
    with pytest.raises(SettingError, match="'sentencizer', which is no product_linker"):
        nlp("my Galaxy S3")
