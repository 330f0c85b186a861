import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import DocBin

from spacy_crf_products.errors import SettingError
from spacy_crf_products.lexicon.catalogue import CatalogueIndex
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.linking.base import choose
from spacy_crf_products.linking.linker import Linker
from spacy_crf_products.linking.retrieve import CANDIDATES, retrieve

CSV = """id,brand,name,aliases
s2,Samsung,Galaxy S II,GT-i9100
s3,Samsung,Galaxy S III,GT-i9300
s3mini,Samsung,Galaxy S3 Mini,
note,Samsung,Galaxy Note,
s9,Samsung,Galaxy S9,
s9plus,Samsung,Galaxy S9+,
tab,Samsung,Galaxy Tab 10.1,
case,Otterbox,Case for Samsung Galaxy S3,
audi,Audi,S3,
iphone4,Apple,iPhone 4,
iphone5s,Apple,Apple iPhone 5S 16GB Black,
ipad,Apple,iPad 2,
nexus7,Google,Nexus 7 4 GB,
d300,Nikon,D300,
s95,Canon,PowerShot S95,
wh,Sony,WH-1000XM4,
w55,Sony,Cyber-shot DSC-W55,
f150,Ford,F-150,
gtx,Nvidia,GeForce GTX 1080,
rtx,Nvidia,GeForce RTX 3080,
civic,Honda,Civic,
si,Honda,Civic Si,
models,Tesla,Model S,
kindle,Amazon,Kindle Paperwhite,
mac,Apple,MacBook Air,
office,Microsoft,Office 2010,
wii,,Wii,
mark2,Canon,EOS 5D Mark II,
diet,,Diet Coke,
zero,,Our Coke Zero,
promax,Apple,iPhone 13 Pro Max,
carbon,Lenovo,ThinkPad X1 Carbon,
vw,Asus,VW224U,
"""


def of_names(names):
    return Catalogue(names, names, [""] * len(names), [()] * len(names))


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    path = tmp_path_factory.mktemp("catalogue") / "products.csv"
    path.write_text(CSV)
    return path


def pipeline(catalogue, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe("product_linker", config={"catalogue": str(catalogue), **config})
    return nlp


@pytest.fixture(scope="module")
def nlp(catalogue):
    return pipeline(catalogue)


def link(nlp, marked, label="PRODUCT"):
    """Link the entities between bars."""
    parts = marked.split("|")
    doc, ends = nlp.make_doc("".join(parts)), np.cumsum([len(part) for part in parts]).tolist()
    doc.ents = [doc.char_span(a, b, label) for a, b in zip(ends[::2], ends[1::2])]
    return nlp(doc)


def ids(nlp, marked, **options):
    return [span.kb_id_ for span in link(nlp, marked, **options).ents]


LINKS = {
    "s3": "Galaxy S3, galaxy s iii, SAMSUNG GALAXY SIII, galaxys3, Galaxy S-3, GT-i9300, gti9300, "
    "i9300, Galxy S3, Samsnug Galaxy S3, Samsung S3, Galaxy S3 16GB, Galaxy S3 GT-i9300",
    "s2": "GT-i9100, Galaxy S2, S2, gt i9100",
    "s3mini": "S3 mini",
    "s9": "Galaxy S9, S9",
    "s9plus": "S9+, Galaxy S9 Plus",
    "iphone4": "iphone4, i phone 4, ipohne 4",
    "iphone5s": "iPhone 5s, iphone 5 s",
    "s95": "Power Shot S95, Canon S95",
    "w55": "cybershot dscw55, Sony W55",
    "wh": "WH1000XM4, Sony XM4",
    "f150": "F150, 2008 Ford F150",
    "civic": "Civic, honda civic, Hondda Civic",
    "promax": "13 Pro Max, iphone 13 promax",
    "mac": "MacBook Air, 2015 MacBook Air",
    "wii": "wii, Nintendo Wii",
    "mark2": "5D mk II, canon 5Dmk2",
    "si": "Civic Si",
    "kindle": "Paperwhite, kindle paper white, Kindel Paperwhite",
    "case": "Otterbox case for Galaxy S3",
}


@pytest.mark.parametrize(
    ("mention", "expected"), [(m, id) for id, text in LINKS.items() for m in text.split(", ")]
)
def test_spellings_of_one_product_get_one_id(nlp, mention, expected):
    assert ids(nlp, f"|{mention}|") == [expected]


OTHER_NUMBERS = (
    "Galaxy S4, S4, Samsung Galaxy S30, GT-i9200, iPhone 4S, iPhone 5, Nexus 4, Nikon D3000, "
    "Nikon D300s, D30, Sony WH-1000XM5, Sony WF-1000XM4, WF1000XM4, Ford E-150, Galaxy Tab 10, "
    "Galaxy Tab 101, GeForce GTX 3080, RTX1080, Office 2007, iPhone 5S 32GB, Galaxy Note 2, "
    "Samsung Galaxy S4 black smart phone with charger, Canon PowerShot SD1100, Asus VW224T"
)


@pytest.mark.parametrize("mention", OTHER_NUMBERS.split(", "))
def test_another_model_number_is_never_taken(catalogue, mention):
    (span,) = link(pipeline(catalogue, threshold=0.05), f"|{mention}|").ents
    assert (span.kb_id_, span._.link_confidence) == ("", None)


NOTHING_FITS = (
    "Coke, 4, Galaxy S9 charger, "
    "Samsung, Honda, Galaxy, Samsung Galaxy, S3, toaster, iPod 2, Honda Accord, Model X, ?!, "
    "Tesla Model X, iPhone X, MacBook Pro, RTX 3080 Ti, Kindle Fire, Galaxy Nexus, Nokia D300, "
    "iPhone 13 Pro, ThinkPad X1 Yoga, Wii controller, Tough Case for Apple iPad 2 Black Silicone"
)


@pytest.mark.parametrize("mention", NOTHING_FITS.split(", "))
def test_no_id_when_nothing_or_several_fit(nlp, mention):
    assert ids(nlp, f"|{mention}|") == [""]


def test_a_tie_has_no_winner_at_any_threshold(catalogue):
    (span,) = link(pipeline(catalogue, threshold=0), "|S3|").ents
    first, second, *_ = span._.link_candidates
    assert span.kb_id_ == ""
    assert {first["name"], second["name"]} == {"Audi S3", "Samsung Galaxy S III"}
    assert first["confidence"] == second["confidence"] < 0.5


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("Samsung sent me an |S3|", ["s3"]),
        ("My |S3| is back from the Audi dealer", ["audi"]),
        ("Audi or Samsung, an |S3| is an |S3|", ["", ""]),
        ("The |S3| , I mean the |GT-i9300|", ["s3", "s3"]),
        ("I had a |Galaxy Note| and that |Galaxy| died", ["note", "note"]),
        ("|Galaxy S2| or |Galaxy S9| , any |Galaxy|", ["s2", "s9", ""]),
        ("|Galaxy S3 Mini| or |Galaxy S3|", ["s3mini", "s3"]),
        ("|Galaxy S3| or |S4|", ["s3", ""]),
        ("|Galaxy S3| by |Samsung|", ["s3", ""]),
    ],
)
def test_the_document_settles_short_forms(nlp, marked, expected):
    assert ids(nlp, marked) == expected


def test_labels_and_existing_ids(catalogue, nlp):
    assert ids(nlp, "|D300|", label="ORG") == ["d300"]
    assert ids(nlp, "|D300|", label="DATE") == [""]
    assert ids(pipeline(catalogue, labels=["CAR"]), "|D300|") == [""]
    doc = link(nlp, "|D300|")
    doc[0].ent_kb_id_ = "mine"
    assert nlp(doc).ents[0].kb_id_ == "mine"
    assert pipeline(catalogue, existing="replace")(doc).ents[0].kb_id_ == "d300"
    with pytest.raises(SettingError, match="needs the setting `catalogue`"):
        spacy.blank("en").add_pipe("product_linker")


def test_links_survive_saving_threads_and_processes(tmp_path):
    (tmp_path / "c.csv").write_text(CSV)
    nlp = pipeline(tmp_path / "c.csv")
    nlp.add_pipe("product_rules", config={"catalogue": str(tmp_path / "c.csv")}, first=True)
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "c.csv").unlink()
    loaded, texts = spacy.load(tmp_path / "model"), ["a Nikon D300", "", "my Galaxy S9"] * 3
    assert loaded.pipeline[0][1]._ready._index is loaded.pipeline[1][1]._ready._index

    def links(docs):
        return [(e.kb_id_, e._.link_confidence) for doc in docs for e in doc.ents]

    expected = links(nlp.pipe(texts))
    assert [id for id, _ in expected] == ["d300", "s9"] * 3
    assert links(loaded.pipe(texts, n_process=2, batch_size=2)) == expected
    assert links(pickle.loads(pickle.dumps(loaded)).pipe(texts)) == expected
    with ThreadPoolExecutor(3) as pool:
        assert links(pool.map(loaded, texts)) == expected
    stored = DocBin(docs=loaded.pipe(texts), store_user_data=True).to_bytes()
    assert links(DocBin().from_bytes(stored).get_docs(spacy.blank("en").vocab)) == expected
    assert "Nikon D300" in json.dumps(loaded(texts[0]).to_json(underscore=["link_candidates"]))


@pytest.mark.parametrize(
    "row", ["Case for Galaxy S3", "Samsung Galaxy S3 Charger", "Galaxy S3 Mini"]
)
def test_an_accessory_or_edition_does_not_stand_in_for_the_product(row):
    assert Linker.build(of_names([row])).link(["Galaxy S3"]) == [[]]


def test_the_plain_name_is_found_among_thousands_of_accessories():
    names = [f"Cover style {i} for Apple iPhone 4" for i in range(8000)]
    (found,) = Linker.build(of_names([*names, "Apple iPhone 4"])).link(["iphone 4"])
    assert found[0].id == "Apple iPhone 4"


NAMES = st.lists(st.sampled_from(["ab", "cd", "ef", "gh"]), min_size=1, max_size=4).map(" ".join)


@given(st.lists(NAMES, min_size=1, max_size=CANDIDATES), NAMES)
def test_retrieval_equals_a_plain_search(names, phrase):
    index, words = CatalogueIndex.build(of_names(names)), phrase.split()[:2]
    terms = np.array([[*index.find(words), -1][:2]], np.int32)
    expected = {row for row, name in enumerate(names) if " ".join(words) in name}
    if index.find(words).min() >= 0:
        assert set(retrieve(index.arrays, terms).tolist()) == expected


CODES = st.from_regex(r"[a-h]{0,2}[1-9][0-9]{0,3}[a-h]?", fullmatch=True)


@given(CODES, CODES)
def test_a_code_links_to_itself_and_not_to_other_digits(code, other):
    linker = Linker.build(of_names([f"Acme Rocket {code}", "Zenith Radio"]))
    same, different = linker.link([f"rocket {code}"]) + linker.link([f"Acme Rocket {other}"])
    assert choose(same, 0.5).id == f"Acme Rocket {code}"
    assert not different or other.strip("abcdefgh") == code.strip("abcdefgh")


@given(st.lists(st.text(max_size=30) | st.text("sS3 -.+i0gb", max_size=12), max_size=3))
def test_any_text_gives_probabilities(nlp, mentions):
    for found in nlp.get_pipe("product_linker")._ready.link(mentions, lambda: " ".join(mentions)):
        confidences = [candidate.confidence for candidate in found]
        assert confidences == sorted(confidences, reverse=True)
        assert 0 <= sum(confidences) <= 1
