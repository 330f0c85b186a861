"""The encoders that need PyTorch. The transformer is a tiny random one, made here."""

import multiprocessing
import os
import pickle
import shutil
import string

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc
from spacy.util import registry

import spacy_crf_products
from spacy_crf_products.api.configs import read_config
from spacy_crf_products.errors import SettingError

pytestmark = pytest.mark.extra
torch = pytest.importorskip("torch", reason="needs the transformers extra")
transformers = pytest.importorskip("transformers", reason="needs the transformers extra")

TEXTS = ["my Zorba X1 broke again", "", " \n ", "\u200b [SEP] " + "we went to Bigmart today " * 30]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path, letters = tmp_path_factory.mktemp("encoder"), string.ascii_lowercase + string.digits
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    (path / "vocab.txt").write_text("\n".join(pieces))
    transformers.BertTokenizerFast.from_pretrained(path).save_pretrained(path)
    sizes = {"hidden_size": 32, "intermediate_size": 32, "max_position_embeddings": 64}
    layers = {"num_hidden_layers": 1, "num_attention_heads": 2, "hidden_dropout_prob": 0.0}
    torch.manual_seed(0)
    config = transformers.BertConfig(vocab_size=len(pieces), **sizes, **layers)
    transformers.BertModel(config).save_pretrained(path)
    return path


def _threads():
    return torch.get_num_threads()


def block(folder, **settings):
    return {
        "@architectures": "crf_products.Transformer.v1",
        "name": str(folder),
        "window": 48,
    } | settings


def encoder(folder, **settings):
    return registry.resolve({"model": block(folder, **settings)})["model"].initialize()


def assert_survives_saving(toy, nlp, path, monkeypatch):
    expected = toy.found(nlp.pipe(TEXTS))
    assert expected[0] and expected[3]
    for name in ("save", "load"):  # these are pickle
        monkeypatch.delattr(torch, name)
    nlp.to_disk(path)
    assert toy.found(spacy.load(path).pipe(TEXTS)) == expected
    monkeypatch.undo()
    assert toy.found(pickle.loads(pickle.dumps(nlp)).pipe(TEXTS)) == expected


def test_a_vector_is_the_mean_of_the_first_pieces(folder):
    vocab = spacy.blank("en").vocab
    docs = [Doc(vocab, ["ab", "\n", "cdefg"]), Doc(vocab, []), Doc(vocab, list("abcdefghijk"))]
    short, empty, _ = encoder(folder, max_pieces=3).predict(docs)
    given = transformers.AutoTokenizer.from_pretrained(folder)("ab cde", return_tensors="pt")
    plain = transformers.AutoModel.from_pretrained(folder)(**given)[0][0].detach().numpy()
    expected = [plain[1:3].mean(axis=0), np.zeros(32), plain[3:6].mean(axis=0)]
    np.testing.assert_allclose(short, expected, atol=1e-5)
    assert empty.shape == (0, 32)


def test_no_token_of_a_long_text_is_cut_off(folder):
    doc = spacy.blank("en")(TEXTS[3])
    assert np.linalg.norm(encoder(folder).predict([doc])[0], axis=1).min() > 1


def test_the_gradient_reaches_the_transformer(toy, folder):
    nlp = toy.train(toy.pipeline(block(folder, window=8, mixed_precision=False)), steps=2)
    pipe, examples = nlp.get_pipe("crf_neural"), toy.examples(nlp, 3)
    pipe.update(examples)
    weight = pipe.model.get_ref("tok2vec").shims[0]._model.encoder.layer[0].output.dense.weight
    size, start = float(weight.grad.norm()), weight.data.clone()
    direction, losses = weight.grad / size, []
    for step in (0.003, -0.003):
        weight.data = start + step * direction
        losses.append(pipe.update(examples)[pipe.name])
    assert (losses[0] - losses[1]) / 0.006 == pytest.approx(size, rel=0.01)


@pytest.mark.parametrize("frozen", [False, True])
def test_the_shipped_config_trains_and_loads_without_its_source(
    toy, folder, tmp_path, monkeypatch, frozen
):
    source = shutil.copytree(folder, tmp_path / "source")
    config = read_config("transformer", {"training.max_steps": 30, "training.eval_frequency": 30})
    config["components"]["crf_neural"]["model"].update(tok2vec=block(source), frozen=frozen)
    config["training"]["optimizer"]["learn_rate"] = 0.002
    nlp = spacy_crf_products.train(toy.docs(40), dev=toy.docs(20, seed=1), config=config)
    assert toy.f1(nlp) > 0.9
    module = nlp.get_pipe("crf_neural").model.get_ref("tok2vec").shims[0]._model
    start = transformers.AutoModel.from_pretrained(source).state_dict()
    assert all(torch.equal(start[k], v) for k, v in module.state_dict().items()) == frozen
    shutil.rmtree(source)
    assert_survives_saving(toy, nlp, tmp_path / "out", monkeypatch)


def test_a_shared_transformer_gets_the_gradient_of_an_embedded_one(toy, folder):
    shared = toy.pipeline({"@architectures": "spacy.Tok2VecListener.v1", "width": 32})
    shared.add_pipe("tok2vec", first=True, config={"model": block(folder)})
    embedded, gradients = toy.pipeline(block(folder)), []
    for nlp in (shared, embedded):
        toy.train(nlp, steps=1).update(toy.examples(nlp, 5), sgd=False)
        (shim,) = (shim for node in nlp.pipeline[0][1].model.walk() for shim in node.shims)
        gradients.append(shim._model.encoder.layer[0].output.dense.weight.grad.numpy())
    assert np.abs(gradients[0]).max() > 0.005
    np.testing.assert_allclose(*gradients, atol=1e-5)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_worker_does_not_use_its_parents_threads(folder):
    encoder(folder)
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply(_threads) == 1
    finally:
        torch.set_num_threads(threads)


def test_a_bilstm(toy, tmp_path, monkeypatch):
    embed = {"width": 16, "attrs": ["NORM"], "rows": [200], "include_static_vectors": False}
    encode = {"width": 16, "depth": 1, "dropout": 0.0}
    tok2vec = {
        "@architectures": "spacy.Tok2Vec.v2",
        "embed": {"@architectures": "spacy.MultiHashEmbed.v2", **embed},
        "encode": {"@architectures": "spacy.TorchBiLSTMEncoder.v1", **encode},
    }
    nlp = toy.train(toy.pipeline(tok2vec), steps=60)
    assert toy.f1(nlp) == 1
    assert_survives_saving(toy, nlp, tmp_path, monkeypatch)


def test_spacy_transformers_can_feed_it(toy, folder):
    pytest.importorskip("spacy_transformers", reason="needs spacy-transformers")
    pooling = {"@layers": "reduce_mean.v1"}
    listener = {"@architectures": "spacy-transformers.TransformerListener.v1", "pooling": pooling}
    nlp = toy.pipeline(listener)
    nlp.add_pipe("transformer", first=True, config={"model": {"name": str(folder)}})
    assert toy.f1(toy.train(nlp, steps=80, rate=0.01)) > 0.9


def test_clear_errors(folder, tmp_path):
    with pytest.raises(SettingError, match="Cannot load the encoder"):
        encoder(tmp_path)
    with pytest.raises(SettingError, match="window is at most 62"):
        encoder(folder, window=63)
    with pytest.raises(SettingError, match="max_pieces"):
        encoder(folder, max_pieces=0)


@pytest.mark.parametrize("kind", ["float16", "bfloat16"])
def test_an_encoder_published_in_half_precision_loads_unrounded(folder, tmp_path, kind):
    shutil.copytree(folder, tmp_path / "half")
    module = transformers.AutoModel.from_pretrained(folder)
    module.to(getattr(torch, kind)).save_pretrained(tmp_path / "half")
    trained, docs = encoder(tmp_path / "half"), [spacy.blank("en")(TEXTS[0])]
    with torch.no_grad():
        for weights in trained.shims[0]._model.parameters():
            weights += 1e-3 * torch.randn_like(weights)
    loaded = registry.resolve({"model": block(folder)})["model"].from_bytes(trained.to_bytes())
    assert np.array_equal(loaded.predict(docs)[0], trained.predict(docs)[0])


def test_a_packaged_model_requires_the_libraries_of_its_encoder(folder):
    nlp = spacy.blank("en")
    model = {"@architectures": "crf_products.Network.v1", "tok2vec": block(folder)}
    nlp.add_pipe("crf_neural", config={"model": model})
    assert nlp.meta["requirements"] == ["torch>=2.2", "transformers>=4.40"]
