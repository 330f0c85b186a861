"""`crf_neural` on spaCy's CNN. Nothing here needs PyTorch."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from spacy.cli.train import train as spacy_train
from spacy.tokens import DocBin, Span
from spacy.training import Example

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.cli import main
from spacy_crf_products.errors import ModelError, SettingError

FEATURES = {"@misc": "crf_products.Features.v1", "base": "general"}
TEXTS = ["my Zorba X1 broke again", "", " \n ", "we went to  Corner Hut today\nmy Quill broke"]
LISTENER = {"@architectures": "spacy.Tok2VecListener.v1", "width": 16, "upstream": "*"}


@pytest.fixture(scope="module")
def trained(toy):
    return toy.train(toy.pipeline(features=FEATURES))


@pytest.fixture(scope="module")
def files(toy, tmp_path_factory):
    """Dev lacks 40% of its labels, so a calibrated model is far less sure than a raw one."""
    folder = tmp_path_factory.mktemp("data")
    DocBin(docs=toy.docs(60)).to_disk(folder / "train.spacy")
    DocBin(docs=toy.docs(150, seed=1, noise=0.4)).to_disk(folder / "dev.spacy")
    return {"paths.train": str(folder / "train.spacy"), "paths.dev": str(folder / "dev.spacy")}


def quick_config(toy):
    config = read_config("cnn")
    config["components"]["crf_neural"]["model"]["tok2vec"] = toy.cnn()
    config["training"].update(max_steps=30, eval_frequency=15)
    config["training"]["batcher"]["size"] = 60
    config["training"]["optimizer"]["learn_rate"] = 0.02
    return config


def run_spacy_train(config, files, folder):
    folder.mkdir(exist_ok=True)
    config.to_disk(folder / "config.cfg", interpolate=False)
    spacy_train(folder / "config.cfg", folder / "out", overrides=files)
    return spacy.load(folder / "out" / "model-best")


def assert_calibrated(toy, nlp, files):
    """Calibrating the saved weights again changes nothing, so it was done on those weights."""
    texts = [doc.text for doc in toy.docs(40, seed=2)]
    docs = list(nlp.pipe(texts))
    ents = [ent for doc in docs for ent in doc.ents]
    assert len(ents) > 35
    assert np.mean([ent._.confidence for ent in ents]) == pytest.approx(0.6, abs=0.1)
    assert np.mean([ent._.raw_confidence for ent in ents]) > 0.8
    dev = DocBin().from_disk(files["paths.dev"]).get_docs(nlp.vocab)
    nlp.get_pipe("crf_neural").calibrate(Example(nlp.make_doc(doc.text), doc) for doc in dev)
    again = [ent._.confidence for doc in nlp.pipe(texts) for ent in doc.ents]
    assert again == pytest.approx([ent._.confidence for ent in ents], abs=1e-3)


@pytest.mark.parametrize("shared", [False, True])
def test_spacy_train_saves_a_calibrated_model(toy, files, tmp_path, shared):
    config = quick_config(toy)
    if shared:
        config["nlp"]["pipeline"] = ["tok2vec", "crf_neural"]
        config["components"]["tok2vec"] = {"factory": "tok2vec", "model": toy.cnn()}
        config["components"]["crf_neural"]["model"]["tok2vec"] = LISTENER
        config["components"]["crf_neural"]["features"] = None
    assert_calibrated(toy, run_spacy_train(config, files, tmp_path), files)


def test_training_goes_on_from_a_saved_model(toy, trained, files, tmp_path):
    """The rate is too low to learn anything afresh."""
    trained.to_disk(tmp_path / "first")
    config = quick_config(toy)
    config["training"]["optimizer"]["learn_rate"] = 1e-5
    config["initialize"] = {"components": {"crf_neural": {"from_model": str(tmp_path / "first")}}}
    nlp = run_spacy_train(config, files, tmp_path)
    assert_calibrated(toy, nlp, files)

    config["components"]["crf_neural"] = {"source": str(tmp_path / "out" / "model-best")}
    config["initialize"] = {}
    with pytest.warns(UserWarning, match="calibration will not follow"):
        sourced = run_spacy_train(config, files, tmp_path / "sourced")
    assert toy.f1(sourced) == 1


def test_the_train_command(toy, files, tmp_path, capsys):
    quick_config(toy).to_disk(tmp_path / "quick.cfg", interpolate=False)
    arguments = [files["paths.train"], "--dev", files["paths.dev"], "-o", str(tmp_path / "out")]
    main(["train", *arguments, "--config", str(tmp_path / "quick.cfg")])
    assert "held-out mentions P" in capsys.readouterr().err
    assert_calibrated(toy, spacy.load(tmp_path / "out"), files)


def test_evaluating_never_calibrates(toy, trained):
    assert toy.f1(trained) == 1
    (ent,) = trained(TEXTS[0]).ents
    assert ent._.confidence == pytest.approx(ent._.raw_confidence)


def test_a_frozen_encoder_stays_as_it_was(toy):
    def encoder(steps, frozen):
        nlp = toy.train(toy.pipeline(network={"frozen": frozen}, features=FEATURES), steps)
        weights = toy.weights(nlp.get_pipe("crf_neural").model.get_ref("tok2vec"))
        return nlp, np.concatenate([w.ravel() for w in weights])

    start, (nlp, frozen) = encoder(0, True)[1], encoder(30, True)
    assert (start == frozen).all() and (start != encoder(3, False)[1]).any()
    assert toy.f1(nlp) > 0.9


def test_one_seed_gives_one_model(toy, trained):
    again = toy.train(toy.pipeline(features=FEATURES))
    pairs = zip(*(toy.weights(nlp.get_pipe("crf_neural").model) for nlp in (trained, again)))
    assert all((one == other).all() for one, other in pairs)


def test_every_way_of_running_agrees(toy, trained, tmp_path):
    expected = toy.found(map(trained, TEXTS))
    assert [len(ents) for ents in expected] == [1, 0, 0, 2]
    trained.to_disk(tmp_path)
    for nlp in (trained, spacy.load(tmp_path), pickle.loads(pickle.dumps(trained))):
        assert toy.found(nlp.pipe(TEXTS)) == expected
    assert toy.found(trained.pipe(TEXTS, n_process=2, batch_size=1)) == expected
    with trained.memory_zone():
        assert toy.found(trained.pipe(TEXTS)) == expected
    with ThreadPoolExecutor(4) as pool:
        assert toy.found(pool.map(trained, TEXTS * 5)) == expected * 5


def test_earlier_entities_are_kept_and_candidates_offered(toy):
    decoder = {"@misc": "crf_products.ViterbiDecoder.v1"}
    nlp = toy.train(toy.pipeline(spans_key="all", decoder=decoder))
    doc = nlp.make_doc(TEXTS[0])
    doc.set_ents([Span(doc, 1, 3, "PERSON")])
    assert [ent.label_ for ent in nlp(doc).ents] == ["PERSON"]
    assert "Zorba X1" in [span.text for span in doc.spans["all"]]


def test_features_can_read_what_earlier_components_set(toy):
    nlp = toy.pipeline(features=FEATURES, split="sentences")
    nlp.add_pipe("sentencizer", first=True)
    assert toy.f1(toy.train(nlp)) == 1


def test_labels_can_be_added_before_a_bare_initialize(toy):
    nlp = toy.pipeline()
    nlp.get_pipe("crf_neural").add_label("PRODUCT")
    nlp.initialize()
    with pytest.warns(UserWarning, match="not initialized with the label 'SHOP'"):
        losses = [nlp.update(toy.examples(nlp, 8))["crf_neural"] for _ in range(5)]
    assert losses[-1] < losses[0]


def test_clear_errors(toy, trained):
    nlp = toy.pipeline()
    with pytest.raises(ModelError, match="not trained"):
        nlp("text")
    with pytest.raises(ModelError, match="not trained"):
        nlp.update(toy.examples(nlp, 2))
    nlp.initialize()
    with pytest.raises(ModelError, match="nothing to learn"):
        nlp.update(toy.examples(nlp, 2))
    deeper = toy.pipeline(toy.cnn() | {"depth": 2}, features=FEATURES).get_pipe("crf_neural")
    with pytest.raises(ModelError, match="not the config's"):
        deeper.from_bytes(trained.get_pipe("crf_neural").to_bytes())
    with pytest.raises(SettingError, match="frozen_components"):
        toy.pipeline(LISTENER, network={"frozen": True})
    with pytest.raises(SettingError, match="head_rate"):
        toy.pipeline(network={"head_rate": 0.0})
    with pytest.raises(SettingError, match=r"crf_products\.Network"):
        spacy.blank("en").add_pipe("crf_neural", config={"model": toy.cnn()})
