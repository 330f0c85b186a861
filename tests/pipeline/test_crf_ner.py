"""`crf_ner` as spaCy users meet it."""

import json
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example

from spacy_crf_products._archive import pack, unpack
from spacy_crf_products.errors import ModelError, SettingError
from spacy_crf_products.features import encoder
from spacy_crf_products.model.recogniser import Recogniser
from tests.support import example, found, marked_lines, texts, train

TEXT = "I swapped my Galaxy S3 for a Nexus 4"
TINY = ["my {{Galaxy S3}} broke", "{{Ann|PERSON}} has a {{Nexus 4}}", "nothing here"] * 3
UNSEEN = [line.replace("{{", "").replace("}}", "") for line in marked_lines("electronics-02.txt")]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model")
    train(marked_lines()).to_disk(path)
    return path


@pytest.fixture
def nlp(saved):
    return spacy.load(saved)


def load(saved, **settings):
    return spacy.load(saved, config={"components": {"crf_ner": settings}})


def tag_all(nlp, **options):
    return [found(doc) for doc in nlp.pipe(UNSEEN, **options)]


@pytest.mark.parametrize("scheme", ["iob", "biluo"])
@pytest.mark.parametrize("decoder", ["SpanDecoder", "ViterbiDecoder"])
@pytest.mark.parametrize("confidence", ["exact", "gamma_product", "gamma_average"])
def test_overfit_save_and_load(tmp_path, scheme, decoder, confidence):
    decoder = {"@misc": f"crf_products.{decoder}.v1"}
    nlp = train(TINY, scheme=scheme, decoder=decoder, confidence=confidence, folds=0)
    doc = nlp("Ann has a Nexus 4")
    assert [ent[:2] for ent in found(doc)] == [("Ann", "PERSON"), ("Nexus 4", "PRODUCT")]
    assert all(type(ent._.confidence) is float and 0.5 < ent._.confidence <= 1 for ent in doc.ents)
    nlp.to_disk(tmp_path)
    assert found(spacy.load(tmp_path)(doc.text)) == found(doc)


def test_one_by_one_in_batches_in_threads_and_pickled_agree(nlp):
    wanted = tag_all(nlp)
    assert sum(map(len, wanted)) > 100
    assert [found(nlp(text)) for text in UNSEEN] == wanted == tag_all(nlp, batch_size=7)
    assert tag_all(pickle.loads(pickle.dumps(nlp))) == wanted
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: found(nlp(text)), UNSEEN)) == wanted


def test_threads_in_pipe_keep_the_order_and_read_little_ahead(saved, nlp, monkeypatch):
    wanted, threaded, readers = tag_all(nlp), load(saved, threads=3), set()
    read = Recogniser.predict

    def noted(*arguments, **options):
        readers.add(threading.get_ident())
        return read(*arguments, **options)

    monkeypatch.setattr(Recogniser, "predict", noted)
    assert tag_all(threaded, batch_size=5) == wanted
    assert readers and threading.get_ident() not in readers

    stream, running = iter(UNSEEN), threading.active_count()
    docs = threaded.pipe(stream, batch_size=5)
    next(docs)
    assert len(list(stream)) == len(UNSEEN) - 4 * 5
    del docs
    assert threading.active_count() <= running


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_reaches_the_caller_or_the_handler(saved, monkeypatch, threads):
    nlp, read, failed = load(saved, threads=threads), Recogniser.predict, []

    def picky(model, docs, *arguments, **options):
        return 1 / 0 if docs[0].text == "bad" else read(model, docs, *arguments, **options)

    monkeypatch.setattr(Recogniser, "predict", picky)
    with pytest.raises(ZeroDivisionError):
        list(nlp.pipe(["a", "bad", "b"], batch_size=1))
    nlp.set_error_handler(lambda name, pipe, docs, error: failed.append((name, docs[0].text)))
    assert [doc.text for doc in nlp.pipe(["a", "bad", "b"], batch_size=1)] == ["a", "b"]
    assert failed == [("crf_ner", "bad")]


def test_a_full_word_cache_and_memory_zones_change_nothing(saved, nlp, monkeypatch):
    wanted = tag_all(nlp)
    monkeypatch.setattr(encoder, "_CACHE_BYTES", 30_000)
    small, results = spacy.load(saved), []
    for text in UNSEEN:
        with small.memory_zone():
            results.append(found(small(text)))
    assert results == wanted
    assert len(small.get_pipe("crf_ner")._model.crf._encoder._cache._index) < 200


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_n_process(saved, nlp, tmp_path, method):
    script = tmp_path / "run.py"
    script.write_text(
        "import json, multiprocessing, sys, spacy\n"
        "if __name__ == '__main__':\n"
        "    multiprocessing.set_start_method(sys.argv[1])\n"
        "    nlp = spacy.load(sys.argv[2], config={'components.crf_ner.threads': 2})\n"
        "    unfinished = nlp.pipe(['its threads are still there'] * 99, batch_size=2)\n"
        "    next(unfinished)\n"
        "    docs = nlp.pipe(json.load(sys.stdin), n_process=2, batch_size=50)\n"
        "    found = [[(e.text, e.label_, e._.confidence) for e in d.ents] for d in docs]\n"
        "    print(json.dumps(found))"
    )
    command = [sys.executable, script, method, saved]
    run = subprocess.run(command, input=json.dumps(UNSEEN), capture_output=True, text=True)
    assert run.stdout.strip() == json.dumps(tag_all(nlp)), run.stderr


def test_installing_us_does_not_make_spacy_import_numba():
    code = "import spacy, sys; assert spacy.blank('en').has_factory('crf_ner'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" not in modules


def test_confidence_survives_serialization(nlp):
    doc = nlp(TEXT)
    assert texts(doc) == ["Galaxy S3", "Nexus 4"]
    assert [t.text for t in doc] == [t.text for t in nlp.make_doc(TEXT)]
    stored = DocBin().from_bytes(DocBin(docs=[doc], store_user_data=True).to_bytes())
    stored.store_user_data = True
    for copy in (
        Doc(nlp.vocab).from_bytes(doc.to_bytes()),
        *stored.get_docs(nlp.vocab),
        Doc(nlp.vocab).from_json(doc.to_json(underscore=["confidence"])),
    ):
        assert found(copy) == found(doc)
    assert nlp("nothing").to_json(underscore=["confidence"])["ents"] == []


def test_thresholds_at_load_time(saved):
    low, high = (tag_all(load(saved, threshold=value)) for value in (0.05, 0.9))
    assert high == [[ent for ent in ents if ent[2] >= 0.9] for ents in low] != low
    assert tag_all(load(saved, label_thresholds={"PRODUCT": 0.9})) == high
    with pytest.raises(SettingError, match="labels are PRODUCT"):
        load(saved, label_thresholds={"PRODUKT": 0.9})(TEXT)
    with pytest.raises(SettingError, match="from 0 to 1"):
        load(saved, threshold=80)


def test_confidence_is_calibrated_on_unseen_text(nlp):
    pairs = []
    for name in ("electronics-02.txt", "electronics-03.txt"):
        for line in marked_lines(name):
            gold = example(nlp, line).reference
            wanted = {(ent.start, ent.end) for ent in gold.ents}
            pairs += [(e._.confidence, (e.start, e.end) in wanted) for e in nlp(gold.text).ents]
    confidence, right = np.array(pairs).T
    assert confidence.mean() == pytest.approx(right.mean(), abs=0.08)
    assert right[confidence > 0.8].mean() > right[confidence < 0.6].mean() + 0.2


def test_a_wanted_precision_raises_the_threshold(nlp):
    decoder = {"@misc": "crf_products.SpanDecoder.v1", "precision": 0.95}
    exacting = train(marked_lines(), decoder=decoder).get_pipe("crf_ner")
    assert exacting.threshold > nlp.get_pipe("crf_ner").threshold + 0.1


@pytest.mark.parametrize("label", ["ORG", "PRODUCT"])
def test_earlier_entities_are_kept_replaced_or_offered(saved, label):
    def run(**settings):
        nlp = load(saved, **settings)
        ruler = nlp.add_pipe("entity_ruler", first=True)
        ruler.add_patterns([{"label": label, "pattern": "my Galaxy"}])
        return nlp(TEXT)

    kept = run(spans_key="all")
    assert found(kept)[0] == ("my Galaxy", label, None)
    assert texts(kept)[-1] == "Nexus 4"
    offered = dict(zip(map(str, kept.spans["all"]), kept.spans["all"].attrs["scores"]))
    assert offered["Galaxy S3"] > 0.5
    assert texts(run(existing="replace")) == ["Galaxy S3", "Nexus 4"]


def test_blocked_tokens_stay_blocked(nlp):
    doc = nlp.make_doc(TEXT)
    doc.set_ents([], blocked=[doc[3:5]], default="unmodified")
    assert texts(nlp(doc)) == ["Nexus 4"]
    assert [t.ent_iob for t in doc[2:5]] == [2, 3, 3]


def test_beside_a_stock_ner(saved):
    nlp = spacy.blank("en")
    nlp.add_pipe("ner")
    lines = ["{{I|WHO}} swapped my Galaxy S3 for a Nexus 4", "{{I|WHO}} swapped my Nexus 4"]
    examples = [example(nlp, line) for line in lines]
    nlp.initialize(lambda: examples)
    for _ in range(30):
        nlp.update(examples)
    assert texts(nlp(TEXT)) == ["I"]
    for place in ({"first": True}, {"last": True}):
        nlp.add_pipe("crf_ner", source=spacy.load(saved), **place)
        assert texts(nlp(TEXT)) == ["I", "Galaxy S3", "Nexus 4"]
        assert nlp.evaluate([example(nlp, "{{I|WHO}} swapped my {{Nexus 4}}")])["crf_f"] == 1
        nlp.remove_pipe("crf_ner")


@pytest.mark.parametrize("text", ["", " ", "\n\n \t", "😀", "\x00", "a" * 100_000])
def test_odd_text_has_no_entities(nlp, text):
    assert [doc.ents for doc in nlp.pipe([text, text])] == [(), ()]


def test_white_space_never_starts_or_ends_a_span(nlp):
    doc = nlp("\n 😀 I swapped my \n Galaxy   S3 \t for a Nexus 4\n")
    assert texts(doc)[-1] == "Nexus 4"
    assert all(text == text.strip() for text in texts(doc))


def test_a_million_characters(nlp):
    piece = "I swapped my Galaxy S3 for a Nexus 4 on the day. "
    doc = nlp((piece * 21_000)[:1_000_000])
    confidence = [ent._.confidence for ent in doc.ents if ent.text == "Nexus 4"]
    assert len(confidence) == 1_000_000 // len(piece)
    assert np.ptp(confidence[1:]) < 1e-4


def test_unknown_tokens_are_not_taught_as_outside():
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe("crf_ner", config={"folds": 0})
    examples = [example(nlp, "my {{Galaxy S3}} broke") for _ in range(20)]
    for one in examples[2:]:
        one.reference.set_ents([], missing=[one.reference[1:3]], default="unmodified")
    nlp.initialize(lambda: examples)
    nlp.update(examples)
    assert texts(pipe(nlp.make_doc("my Galaxy S3 broke"))) == ["Galaxy S3"]


def test_a_mention_that_cuts_a_token_is_reported():
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner", config={"folds": 0})
    gold = Doc(nlp.vocab, ["an", "iPhone", "4s", "and", "S", "3"], [1, 0, 1, 1, 1, 0])
    gold.ents = [Span(gold, 1, 2, "PRODUCT"), Span(gold, 4, 6, "PRODUCT")]
    with pytest.warns(UserWarning, match="'iPhone' in 'iPhone4s'"):
        nlp.initialize(lambda: [Example(nlp.make_doc(gold.text), gold)])
    [sample] = nlp.get_pipe("crf_ner")._waiting[0]
    assert sample.unknown.tolist() == [False, True, False, False, False]
    assert sample.mentions == [(3, 5, "PRODUCT")]


def test_upstream_components_run_on_the_training_text():
    nlp = spacy.blank("en")
    nlp.add_pipe("attribute_ruler").add([[{"LOWER": {"IN": ["x", "y"]}}]], {"POS": "PROPN"})
    features = {
        "base": None,
        "featurizers": {"pos": {"@misc": "crf_products.Attribute.v1", "name": "POS"}},
        "templates": ["pos[0]"],
    }
    train(["a {{x}} b", "{{x}} b a"] * 5, nlp, features=features, folds=0)
    assert texts(nlp("b a y")) == ["y"]


def test_a_users_own_featurizer(tmp_path):
    spacy.registry.misc.register("tests.Long.v1", func=lambda: lambda word: len(word) > 5)
    own = {"long": {"@misc": "tests.Long.v1"}}
    features = {"base": None, "featurizers": own, "templates": ["long[0]"]}
    train(["a {{lengthy}} one"] * 5, features=features, folds=0).to_disk(tmp_path)
    assert texts(spacy.load(tmp_path)("not so enormous")) == ["enormous"]


def test_the_same_seed_gives_the_same_bytes(saved):
    again = train(marked_lines()).get_pipe("crf_ner").to_bytes()
    assert again == (saved / "crf_ner/model.crf").read_bytes()


def test_many_labels():
    lines = [f"see {{{{w{i} x|L{i}}}}} now" for i in range(40)] * 3
    assert found(train(lines, folds=0, threshold=0.2)("see w33 x now"))[0][:2] == ("w33 x", "L33")


def test_untrained_and_unteachable():
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner")
    nlp.initialize()
    with pytest.raises(ModelError, match="not trained"):
        nlp(TEXT)
    with pytest.raises(ModelError, match="no labelled mention"):
        train(["no entity", "here either"])
    with pytest.warns(UserWarning, match="not calibrated"):
        train(["one {{text}} alone"])


def test_a_damaged_model_is_refused(saved, nlp):
    data, pipe = (saved / "crf_ner/model.crf").read_bytes(), nlp.get_pipe("crf_ner")
    flipped = bytearray(data)
    flipped[len(data) // 2] ^= 1
    state = unpack("crf_ner", data, "")
    state["model"]["crf"]["tags"][5] = 999
    for bad in (
        b"",
        data[:100],
        data[: len(data) // 2],
        data[:-9],
        bytes(flipped),
        pack("crf_ner", state),
    ):
        with pytest.raises(ModelError, match="damaged"):
            pipe.from_bytes(bad)


@pytest.mark.parametrize("between", ["**", "  "])
def test_what_lies_on_markup_or_white_space_is_kept(nlp, between):
    def doc():
        return Doc(nlp.vocab, ["I", "sold", "my", "Galaxy", between, "S3", "today"])

    assert [(ent.start, ent.end) for ent in nlp(doc()).ents] == [(3, 6)]
    marked, blocked = doc(), doc()
    marked.ents = [Span(marked, 4, 5, "LAYOUT")]
    blocked.set_ents([], blocked=[blocked[4:5]])
    assert nlp(marked)[4].ent_type_ == "LAYOUT"
    assert (nlp(blocked)[4].ent_iob, blocked[4].ent_type_) == (3, "")
