import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example

from spacy_crf_products._archive import pack, unpack
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.crf.trainers import lbfgs
from spacy_crf_products.errors import ModelError, SettingError
from spacy_crf_products.variants.trees.representations import REPRESENTATIONS

KEY = "entity_tree"
TEXT = "I traded my Samsung Galaxy S3 16GB for a Nexus 4 last week."
CONFUSING = "My Sony Pixel 80D and Galaxy Honda 16GB Pro for a Nikon Ninja M7 with Bose 4"


def outline(span):
    return span.label_, span.text, [outline(child) for child in span._.tree_node.children]


def nodes(doc):
    return [
        (outline(s), str(s._.tree_node.parent), round(s._.tree_node.confidence, 4))
        for s in doc.spans[KEY]
    ]


def written(tmp_path, *lines):
    path = tmp_path / "trees.txt"
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("decoder", ["Span", "Viterbi"])
def test_it_learns_fillers_depth_and_equal_spans(train, tmp_path, representation, decoder):
    path = written(
        tmp_path,
        *[
            "a <KIT><PRODUCT><LINE>Zen</LINE> by <BRAND>Acme</BRAND></PRODUCT> plus "
            "<PART>strap</PART></KIT> here",
            "not by me, plus <PRODUCT><LINE>Orb</LINE></PRODUCT> and <PRODUCT>it</PRODUCT>",
        ]
        * 5,
    )
    decoder = {"@misc": f"crf_products.{decoder}Decoder.v1"}
    nlp = train(path, representation=representation, decoder=decoder)
    product = "PRODUCT", "Zen by Acme", [("LINE", "Zen", []), ("BRAND", "Acme", [])]
    assert [outline(ent) for ent in nlp("a Zen by Acme plus strap here").ents] == [
        ("KIT", "Zen by Acme plus strap", [product, ("PART", "strap", [])])
    ]
    assert [outline(ent) for ent in nlp("not by me, plus Orb and it").ents] == [
        ("PRODUCT", "Orb", [("LINE", "Orb", [])]),
        ("PRODUCT", "it", []),
    ]


def test_a_product_and_its_parts(nlp):
    doc = nlp(TEXT.replace("Samsung ", "Samsung \n "))
    first = doc.ents[0]
    parts = first._.tree_node.children
    assert [(part.label_, part.text) for part in parts] == [
        ("BRAND", "Samsung"),
        ("LINE", "Galaxy"),
        ("MODEL", "S3"),
        ("ATTRIBUTE", "16GB"),
    ]
    assert first._.tree_node.parent is None and parts[0]._.tree_node.parent == first
    assert list(doc.spans[KEY])[:5] == [first, *parts]
    assert doc.spans[KEY].attrs["scores"] == [s._.tree_node.confidence for s in doc.spans[KEY]]
    assert type(first._.confidence) is float and first._.confidence == first._.tree_node.confidence
    assert first._.confidence != first._.raw_confidence
    assert doc[:2]._.tree_node is None


def test_the_tree_survives_serialization(nlp):
    doc, vocab = nlp(f"{TEXT} My Kindle Paperwhite froze."), spacy.blank("en").vocab
    packed = DocBin(docs=[doc], store_user_data=True).to_bytes()
    for copy in (
        doc.copy(),
        pickle.loads(pickle.dumps(doc)),
        Doc(vocab).from_bytes(doc.to_bytes()),
        *DocBin(store_user_data=True).from_bytes(packed).get_docs(vocab),
        Doc(vocab).from_json(doc.to_json(underscore=["tree_node"])),
        Doc.from_docs([nlp("Thanks."), doc]),
    ):
        assert nodes(copy) == nodes(doc) != []
    assert outline(doc[2:8].as_doc(copy_user_data=True).ents[0]) == outline(doc.ents[0])
    assert nlp("").to_json(underscore=["tree_node"])["spans"] == {KEY: []}


def test_a_saved_pipeline_gives_the_same(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    assert nodes(spacy.load(tmp_path)(CONFUSING)) == nodes(nlp(CONFUSING))
    script = (
        "import pickle, sys; nlp = pickle.load(sys.stdin.buffer); "
        f"print(nlp({TEXT!r}).ents[0]._.tree_node.children)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(nlp), capture_output=True
    )
    assert done.stdout.decode().strip() == "[Samsung, Galaxy, S3, 16GB]", done.stderr


def test_batches_processes_threads_and_memory_zones_agree(nlp):
    texts = [TEXT, "", CONFUSING, " \n", "Thanks."] * 3
    expected = [nodes(nlp(text)) for text in texts]
    assert [nodes(doc) for doc in nlp.pipe(texts)] == expected
    assert [nodes(doc) for doc in nlp.pipe(texts, n_process=2, batch_size=4)] == expected
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda text: nodes(nlp(text)), texts)) == expected
    with nlp.memory_zone():
        assert [nodes(doc) for doc in nlp.pipe(texts)] == expected


@given(st.lists(st.sampled_from([*CONFUSING.split(), "\n", ","]), max_size=30))
def test_a_higher_threshold_only_removes_nodes(nlp, words):
    pipe, before = nlp.get_pipe("crf_tree"), None
    try:
        for pipe.threshold in (0.0, 0.3, 0.6, 0.9):
            doc = nlp(" ".join(words))
            now = [
                {(s.start, s.end, s.label_) for s in part} for part in (doc.spans[KEY], doc.ents)
            ]
            assert now[1] <= now[0] and {label for *_, label in now[1]} <= {"PRODUCT"}
            assert before is None or (now[0] <= before[0] and now[1] <= before[1])
            assert all(s._.tree_node.confidence >= pipe.threshold for s in doc.spans[KEY])
            before = now
    finally:
        pipe.threshold = None


def test_a_long_run_of_components_is_parsed(nlp):
    doc = nlp("Samsung Galaxy S3 16GB " * 200)
    assert sum(span.label_ == "BRAND" for span in doc.spans[KEY]) > 190


def test_a_long_document_is_parsed_in_pieces(nlp, monkeypatch):
    text = f"{TEXT} {CONFUSING}. " * 5
    expected = nodes(nlp(text))
    monkeypatch.setattr("spacy_crf_products.variants.trees.model._ISLANDS_AT_ONCE", 2)
    assert nodes(nlp(text)) == expected != []


def test_earlier_entities_stay_or_go(nlp, train):
    for tagger, labels in (nlp, ["ORG", "PRODUCT"]), (train(existing="replace"), ["PRODUCT"] * 2):
        doc = tagger.make_doc(TEXT)
        doc.ents = [Span(doc, 3, 4, "ORG")]
        assert [ent.label_ for ent in tagger(doc).ents] == labels
        assert doc.spans[KEY][0].text == "Samsung Galaxy S3 16GB"
        assert doc.ents[0].label_ == "PRODUCT" or doc.ents[0]._.confidence is None
    assert nodes(nlp(nlp(TEXT))) == nodes(nlp(TEXT))


def hand_made(nlp, words, *spans):
    gold = Doc(nlp.vocab, words)
    gold.spans[KEY] = [Span(gold, *span) for span in spans]
    return Example(nlp.make_doc(gold.text), gold)


def test_it_learns_from_a_span_group_on_other_tokens():
    nlp = blank_pipeline()
    nlp.add_pipe("crf_tree", config={"folds": 0})
    spans = (1, 2, "BRAND"), (1, 3, "PRODUCT"), (2, 3, "LINE")
    examples = [hand_made(nlp, ["my", "Acme", "Big Orb", "broke"], *spans) for _ in range(5)]
    nlp.initialize(lambda: examples)
    nlp.update(examples)
    assert outline(nlp("my Acme Big Orb broke").ents[0])[2][1] == ("LINE", "Big Orb", [])
    scores = nlp.evaluate(
        [examples[0], hand_made(nlp, ["my", "Acme", "Big Orb"], *spans[:2], (2, 3, "BRAND"))]
    )
    assert scores["tree_f"] == pytest.approx(5 / 6) and scores["tree_ser"] == pytest.approx(0.5 / 6)


def test_bad_input_is_named(nlp, train, tmp_path):
    fresh = blank_pipeline()
    fresh.add_pipe("crf_tree")
    with pytest.raises(ModelError, match="not trained"):
        fresh("text")
    with pytest.raises(ModelError, match="A 'a b' and B 'b c' cross"):
        fresh.initialize(lambda: [hand_made(fresh, list("abc"), (0, 2, "A"), (1, 3, "B"))])
    for setting in {"representation": "flat"}, {"n_best": 0}:
        with pytest.raises(SettingError, match=next(iter(setting))):
            blank_pipeline().add_pipe("crf_tree", config=setting)
    with pytest.warns(UserWarning, match="No training entity has parts"):
        train(written(tmp_path, "my <PRODUCT>Orb</PRODUCT>"))
    state = unpack("crf_tree", nlp.get_pipe("crf_tree").to_bytes(), "")
    del state["model"]["grammar"]["symbols"][2:]
    with pytest.raises(ModelError, match="damaged"):
        fresh.get_pipe("crf_tree").from_bytes(pack("crf_tree", state))


def test_cross_validation_counts_every_node(nlp, example):
    held_out = nlp.get_pipe("crf_tree")._model.calibration.held_out
    assert held_out.gold == sum(len(d.spans[KEY]) for d in load_docs(example, nlp, nested=True))
    assert 0.5 < held_out.f1 < 0.95


def test_no_trial_of_the_optimiser_is_wild(train, monkeypatch):
    """Many rare tags once led to steps so long that every sequence needed log space."""
    trials, evaluate = [], lbfgs.Objective.__call__

    def recorded(objective, weights):
        trials.append(abs(weights).max())
        return evaluate(objective, weights)

    monkeypatch.setattr(lbfgs, "_MAX_MOVE", 0.05)
    monkeypatch.setattr(lbfgs.Objective, "__call__", recorded)
    train()
    assert all(size <= 1.001 + 0.05 * step for step, size in enumerate(trials))
