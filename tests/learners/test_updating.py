"""Going on from a model: by steps, by a fit, on a stream, and from the command line."""

import json
import pickle
import weakref

import numpy as np
import pytest
import spacy
from spacy.cli.train import train as spacy_train
from spacy.tokens import DocBin

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.cli import main
from spacy_crf_products.errors import ModelError, SettingError
from spacy_crf_products.model.online.store import WeightStore
from spacy_crf_products.pipeline import crf_ner

OLD = ["PHONE", "CITY"]
FEATURES = {
    "@misc": "crf_products.Features.v1",
    "featurizers": {"start": {"@misc": "crf_products.FirstCharacter.v1"}},
    "templates": ["start[0]", "edge: shape[0]"],
}


@pytest.fixture(scope="module")
def old(toy, tmp_path_factory):
    """A saved model that knows phones and cities, with features of its own."""
    path = tmp_path_factory.mktemp("old")
    toy.trained(labels=OLD, features=FEATURES, folds=2).to_disk(path)
    return str(path)


def write(path, examples):
    DocBin(docs=[example.reference for example in examples]).to_disk(path)
    return str(path)


def resumed(toy, model, make, **settings):
    nlp = toy.pipeline(folds=2)
    examples = make(nlp)
    nlp.get_pipe("crf_ner").initialize(lambda: examples, from_model=model, **settings)
    nlp.update(examples)
    return nlp


def test_a_loop_after_a_bare_initialize(toy, tmp_path):
    nlp = toy.pipeline()
    nlp.initialize()
    nlp.update([toy.example(nlp, ["nothing", "here"], [])])
    assert toy.ents(nlp) == []
    examples, losses = toy.examples(nlp), []
    for _ in range(4):
        batches = spacy.util.minibatch(examples, 4)
        losses.append(sum(nlp.update(batch)["crf_ner"] for batch in batches))
    assert losses[-1] < losses[0] / 4 and toy.f1(nlp) == 1
    nlp.update(examples[:2])
    copy = pickle.loads(pickle.dumps(nlp))
    nlp.to_disk(tmp_path)
    assert toy.ents(spacy.load(tmp_path)) == toy.ents(copy) == toy.ents(nlp)


def test_steps_add_a_label_and_keep_the_old_ones_and_the_threshold(toy, old):
    nlp = spacy.load(old)
    pipe = nlp.get_pipe("crf_ner")
    calibration = pipe._trained().calibration
    pipe.add_label("PERSON")
    for batch in spacy.util.minibatch(3 * toy.examples(nlp, labels=["PERSON"], seed=2), 4):
        nlp.update(batch)
    assert [toy.f1(nlp, label) for label in [*OLD, "PERSON"]] == [1, 1, 1]
    assert pipe._trained().calibration is calibration
    pipe.calibrate(toy.examples(nlp, seed=3))
    nlp.update(toy.examples(nlp, 2))
    assert toy.f1(nlp) == 1


@pytest.mark.parametrize("scheme", ["iob", "biluo"])
def test_new_labels_leave_every_old_score_as_it_was(toy, scheme):
    nlp = toy.trained(labels=OLD, features=FEATURES, scheme=scheme)
    before = nlp.get_pipe("crf_ner")._trained().crf
    store = WeightStore.of(before)
    store.add_labels(["AAA", "DDD", "ZZZ"])
    after, docs = store.crf(), [nlp.make_doc("my Zento X5 is in Oslo")]
    tags = np.array([after.scheme.tags.index(tag) for tag in before.scheme.tags])
    one, other = before.lattice(docs)[1], after.lattice(docs)[1]
    np.testing.assert_allclose(other.scores[:, tags], one.scores[:, : len(tags)], atol=1e-6)
    moves = before.linear.chain.moves[: len(tags), : len(tags)]
    np.testing.assert_array_equal(after.linear.chain.moves[np.ix_(tags, tags)], moves)
    source, target = tags[np.array(np.divmod(one.edges.pairs, before.scheme.width))]
    wanted = zip(source * after.scheme.width + target, one.edges.scores)
    assert sorted(zip(other.edges.pairs, other.edges.scores)) == sorted(wanted) != []


def test_text_counts_against_only_the_labels_that_it_is_marked_for(toy, old):
    def make(nlp):
        return toy.examples(nlp, labels=["PERSON"], seed=2)

    assert toy.f1(resumed(toy, old, make)) == 1
    nlp = resumed(toy, old, make, labels=["PERSON", "CITY"])
    assert [toy.f1(nlp, label) for label in ["PERSON", "CITY"]] == [1, 0]


@pytest.mark.parametrize("how", ["fit", "steps"])
def test_a_rejected_span_goes_and_its_neighbours_stay(toy, old, how):
    words = ["is", "the", "Zento", "X5", "Case", "sold", "in", "Oslo", "?"]

    def make(nlp):
        return [toy.example(nlp, words, [], [(2, 5, "PHONE")], outside=False)]

    nlp = spacy.load(old)
    words[3:5] = "Mini", "7"
    assert toy.ents(nlp, " ".join(words))[0][0] == "Zento Mini 7"
    if how == "fit":
        nlp = resumed(toy, old, make)
    for _ in range(5 if how == "steps" else 0):
        nlp.update(make(nlp))
    found = [text for text, *_ in toy.ents(nlp, " ".join(words))]
    assert "Zento Mini 7" not in found and "Oslo" in found
    assert toy.f1(nlp, "CITY") == 1 and toy.f1(nlp, "PHONE") > 0.8


def test_the_key_of_rejected_spans_is_a_setting(toy):
    for key, wanted in [("wrong", [(0, 1, "X")]), ("incorrect_spans", []), (None, [])]:
        nlp = toy.pipeline(incorrect_spans_key=key)
        example = toy.example(nlp, ["a", "b"], [], [(0, 1, "X")])
        example.reference.spans["wrong"] = example.reference.spans.pop("incorrect_spans")
        assert list(nlp.get_pipe("crf_ner")._samples([example])[0].rejected) == wanted


def test_calibration_is_refitted_only_on_enough_text_with_every_label(toy, old):
    def threshold(n, labels):
        unseen = {"seed": 4, "tail": ["today"]}  # learnt texts cannot be held out
        nlp = resumed(toy, old, lambda nlp: toy.examples(nlp, n, labels, **unseen))
        return nlp.get_pipe("crf_ner")._trained().calibration.state()

    before = spacy.load(old).get_pipe("crf_ner")._trained().calibration.state()
    assert threshold(5, OLD) == threshold(80, ["PHONE"]) == before != threshold(80, OLD)


@pytest.mark.parametrize("sourced", [False, True])
def test_spacy_train_goes_on_from_a_model(toy, old, tmp_path, sourced):
    config, nlp = read_config("ner"), spacy.blank("en")
    config["components"]["crf_ner"] = {"source": old} if sourced else {"factory": "crf_ner"}
    config["initialize"]["components"]["crf_ner"]["from_model"] = old
    config["training"]["max_epochs"] = 3
    config.to_disk(tmp_path / "config.cfg", interpolate=False)
    paths = {
        "paths.train": write(tmp_path / "a.spacy", toy.examples(nlp, labels=["PERSON"], seed=2)),
        "paths.dev": write(tmp_path / "b.spacy", toy.examples(nlp, seed=3)),
    }
    spacy_train(tmp_path / "config.cfg", tmp_path / "out", overrides=paths)
    nlp = spacy.load(tmp_path / "out" / "model-best")
    assert [toy.f1(nlp, label) for label in [*OLD, "PERSON"]] == [1, 1, 1]


@pytest.mark.parametrize(
    "flags", [[], ["--trainer", "sgd", "--set", "components.crf_ner.trainer.epochs=5"]]
)
def test_the_command_keeps_the_rest_of_the_pipeline(toy, old, tmp_path, flags, capsys):
    nlp = spacy.load(old)
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "DAY", "pattern": "Monday"}])
    nlp.to_disk(tmp_path / "model")
    data = write(tmp_path / "new.spacy", toy.examples(nlp, labels=["PERSON"], seed=2))
    model = str(tmp_path / "model")
    assert not main(["train", data, "--from", model, "-o", model, *flags])
    assert "labels CITY, PERSON, PHONE; calibration and threshold" in capsys.readouterr().err
    ents = spacy.load(model)("Anna bought the Zento X5 in Oslo . on Monday").ents
    assert [ent.label_ for ent in ents] == ["PERSON", "PHONE", "CITY", "DAY"]


@pytest.mark.parametrize("way", ["command", "setting"])
def test_going_on_from_the_bundled_model(toy, tmp_path, way):
    def make(nlp):
        return toy.examples(nlp, labels=["CITY"], seed=2)

    text, out = "we flew to Oslo with my Galaxy S3", str(tmp_path / "out")
    if way == "command":
        data = write(tmp_path / "new.spacy", make(spacy.blank("en")))
        assert not main(["train", data, "--from", "crf_products", "-o", out])
    else:
        resumed(toy, "crf_products", make).to_disk(out)
    found = [ent[:2] for ent in toy.ents(spacy.load(out), text)]
    assert found == [("Oslo", "CITY"), ("Galaxy S3", "PRODUCT")]


def test_the_command_learns_from_prodigy_rejections(toy, old, tmp_path):
    text = "we flew to Mars with Anna"
    assert toy.ents(spacy.load(old), text)[0][:2] == ("Mars", "CITY")
    task = {"text": text, "spans": [{"start": 11, "end": 15, "label": "CITY"}], "answer": "reject"}
    (tmp_path / "tasks.jsonl").write_text(json.dumps(task))
    out = str(tmp_path / "out")
    assert not main(["train", str(tmp_path / "tasks.jsonl"), "--from", old, "-o", out])
    assert ("Mars", "CITY") not in [ent[:2] for ent in toy.ents(spacy.load(out), text)]
    assert toy.f1(spacy.load(out), "CITY") > 0.9


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--from", "nowhere"], "neither a folder"),
        (["--from", "BLANK"], "has none"),
        (["--from", "OLD", "--config", "ner"], "cannot be combined"),
        (["--from", "OLD", "--trainer", "hmm"], "lbfgs or sgd"),
        (["--from", "OLD", "--set", "components.crf_ner.nonsense=1"], "nonsense"),
        (["--stream", "--trainer", "hmm"], "can stream"),
    ],
)
def test_the_command_refuses_clearly(toy, old, tmp_path, capsys, flags, message):
    nlp = spacy.blank("en")
    nlp.to_disk(tmp_path / "blank")
    flags = [{"OLD": old, "BLANK": str(tmp_path / "blank")}.get(flag, flag) for flag in flags]
    data = write(tmp_path / "new.spacy", toy.examples(nlp, 5))
    assert main(["train", data, "-o", str(tmp_path / "out"), *flags])
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("trainer", ["sgd", "perceptron", "ssvm"])
def test_the_command_streams(toy, tmp_path, monkeypatch, capsys, trainer):
    monkeypatch.setattr(crf_ner, "_STREAM_TOKENS", 500)
    data = write(tmp_path / "big.spacy", toy.examples(spacy.blank("en"), 200))
    flags = ["--stream", "--trainer", trainer, "--set", "components.crf_ner.trainer.epochs=3"]
    assert not main(["train", data, "-o", str(tmp_path / "out"), "--config", "ner", *flags])
    assert "held-out mentions" in capsys.readouterr().err
    assert toy.f1(spacy.load(tmp_path / "out")) > 0.95


def test_a_stream_is_never_held_whole(toy, monkeypatch):
    monkeypatch.setattr(crf_ner, "_STREAM_TOKENS", 100)
    nlp, alive, most = toy.pipeline("Sgd"), weakref.WeakSet(), [0]

    class Tracker:
        pass

    def stream(nlp):
        for seed in range(15):
            for example in toy.examples(nlp, 10, seed=seed):
                example.predicted.user_data["tracker"] = tracker = Tracker()
                alive.add(tracker)
                most[0] = max(most[0], len(alive))
                yield example

    nlp.get_pipe("crf_ner").initialize(list, stream=stream)
    nlp.update(toy.examples(nlp, 1))
    assert toy.f1(nlp) == 1 and most[0] < 75
    nlp.update([toy.example(nlp, ["Monday"], [(0, 1, "DAY")])])
    assert "DAY" in nlp.get_pipe("crf_ner").labels


def test_streams_and_sources_that_cannot_work(toy, old):
    nlp = toy.pipeline("Sgd")
    pipe, once = nlp.get_pipe("crf_ner"), iter(toy.examples(nlp, 5))
    for stream, message in [(lambda nlp: once, "afresh"), (lambda nlp: [], "nothing to learn")]:
        pipe.initialize(list, stream=stream)
        with pytest.raises(ModelError, match=message):
            pipe.update([])
    with pytest.raises(SettingError, match="combined"):
        pipe.initialize(list, stream=list, from_model=old)
    with pytest.raises(ModelError, match="nowhere"):
        pipe.initialize(list, from_model="nowhere")
