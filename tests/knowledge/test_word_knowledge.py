"""Each source of word knowledge: what it gives, what it refuses, and that models keep it."""

import pickle
import shutil
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry
from spacy.vectors import Vectors

import spacy_crf_products
from spacy_crf_products._archive import pack, unpack
from spacy_crf_products.errors import InputError, SettingError
from spacy_crf_products.features.encoder import Encoder, empty_index
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.featurizers.clusters import read_paths
from spacy_crf_products.features.featurizers.frequency import read_counts
from spacy_crf_products.features.names import Namer
from spacy_crf_products.model.samples import Sample
from spacy_crf_products.text.words import Words, intern

GADGETS = [f"{a}{b}" for a in ("zor", "kip", "mel", "tav") for b in ("an", "ix", "ul", "em")]
FOODS = [f"{a}{b}" for a in ("zor", "kip", "mel", "tav") for b in ("on", "ax", "il", "um")]


def make(name, **settings):
    spacy.blank("xx")
    return registry.misc.get(f"crf_products.{name}.v1")(**settings)


def prepared(name, texts=(), nlp=None, **settings):
    """A featurizer as a loaded model has it."""
    nlp = nlp or spacy.blank("xx")
    first, second = make(name, **settings), make(name, **settings)
    first.prepare(nlp, [nlp(text) for text in texts])
    second.restore(unpack("test", pack("test", first.state()), "test"), spacy.blank("xx"))
    return second


def described(featurizer, *strings):
    glossary = {0: None}
    values = featurizer.values(Words(strings, glossary))
    return [[glossary[value] for value in row] for row in values.tolist()]


def written(tmp_path, text, name="file.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return str(tmp_path / name)


def test_paths_are_cut_at_each_depth_and_case_falls_back(tmp_path):
    path = written(tmp_path, "0110\tApple\t9\n0111\tapple\t5\n110\tSONY\t1\n10\tSony\t7\n")
    clusters = prepared("Clusters", path=path, depths=[4, 1])
    assert described(clusters, "Apple", "apple", "APPLE", "sony", "SONY", "pear") == [
        ["0", "0110"],
        ["0", "0111"],
        ["0", "0111"],
        ["1", "10"],
        ["1", "110"],
        [None, None],
    ]


@pytest.mark.parametrize(
    "text", ["01\t7\t3\n1\tb\t2\n", "01 7 3\r\n\r\n1 b 2", "\ufeff01\t7\n1\tb\n"]
)
def test_forms_of_a_paths_file(tmp_path, text):
    assert read_paths(written(tmp_path, text)) == {"7": "01", "b": "1"}


@pytest.mark.parametrize(
    "text",
    [
        "the\t90\n2020\t5\n,\t5\n",
        "     90 the\n      5 2020\n      5 ,\n",
        'word,count\n"the",9e1\n2020,5\n",",5\n',
        'the, 90\n"2020", "5"\n,, 5\n',
        "the;40\nthe;50\n2020;5\n,;5\n",
    ],
)
def test_forms_of_a_counts_file(tmp_path, text):
    assert read_counts(written(tmp_path, text)) == {"the": 90, "2020": 5, ",": 5}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_paths, "01\ta\t1\nb\t01\t1\n", "line 2: expected 0s and 1s"),
        (read_paths, "01\ta\t2\n10\ta\t1\n", "line 2: 'a' is in two clusters"),
        (read_paths, "\n", "no clusters"),
        (read_counts, "a 1\nb -2\n", "line 2: expected a word and its count"),
        (read_counts, "a 1\nb 1e999\n", "line 2: expected a word and its count"),
        (read_counts, "a;1\nb;9 000\n", "line 2: expected a word and its count"),
        (read_counts, "a,1\nb,9,000\n", "line 2: expected a word and its count"),
        (read_paths, "01\t\t9\n", "line 1: expected 0s and 1s"),
        (read_counts, "a 0\n", "no word counts"),
    ],
)
def test_bad_files_are_refused(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, text))


def test_frequency_from_a_file(tmp_path):
    path = written(tmp_path, "the 900000\nThe 99890\nOslo 100\nkiwi 10\n")
    assert described(prepared("Frequency", path=path), "THE", "oslo", "kiwi", "yam") == [
        ["8.5", "seldom"],
        ["5.0", "always"],
        ["4.0", "never"],
        ["unknown", "unknown"],
    ]


def test_a_word_of_few_texts_is_as_unknown_as_a_new_one(tmp_path):
    texts = ["yam yam yam yam kiwi", "kiwi"]
    assert described(prepared("Frequency", texts), "kiwi", "yam") == [["unknown"] * 2] * 2
    more = written(tmp_path, '{"text": "Kiwi"}\n', "more.jsonl")
    frequency = prepared("Frequency", texts, text=more)
    assert described(frequency, "kiwi", "yam") == [["8.5", "often"], ["unknown"] * 2]
    assert described(prepared("Clusters", texts), "kiwi") == [[None] * 4]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("Clusters", {"path": "a", "text": "b"}, "not several"),
        ("Clusters", {"depths": []}, "depths"),
        ("Clusters", {"classes": 1}, "classes"),
        ("Frequency", {"path": "a", "lookups": "en"}, "not several"),
        ("Vectors", {"dimensions": 0}, "dimensions"),
        ("Vectors", {}, "no static vectors"),
        ("Vectors", {"source": "no_such_pipeline"}, "neither an installed"),
        ("Floret", {"buckets": 0}, "buckets"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises((SettingError, InputError), match=message):
        prepared(name, **settings)


@pytest.mark.extra
def test_spacy_lookups():
    pytest.importorskip("spacy_lookups_data", reason="needs the extra `lookups`")
    madrid, sevilla, casa = described(
        prepared("Clusters", lookups="es"), "Madrid", "Sevilla", "casa"
    )
    assert madrid == sevilla != casa
    with pytest.raises(SettingError, match="not 'nl'"):
        prepared("Frequency", lookups="nl")


def with_vectors():
    """Gadgets and foods differ in their vectors and in nothing else."""
    nlp, rng = spacy.blank("xx"), np.random.default_rng(0)
    for words, centre in zip((GADGETS, FOODS), rng.normal(size=(2, 20))):
        for word in words:
            nlp.vocab.set_vector(word, (centre + 0.2 * rng.normal(size=20)).astype("f4"))
    return nlp


@pytest.mark.parametrize("dimensions", [20, 32])
def test_a_full_projection_keeps_the_angles_between_centred_vectors(dimensions):
    nlp, words = with_vectors(), GADGETS + FOODS
    given = np.array([nlp.vocab.get_vector(word) for word in words])
    given /= np.linalg.norm(given, axis=1, keepdims=True)
    given -= given.mean(axis=0)
    vectors = prepared("Vectors", nlp=nlp, dimensions=dimensions)
    numbers = vectors.numbers(Words([word.upper() for word in words]))
    np.testing.assert_allclose(
        np.corrcoef(numbers @ numbers.T), np.corrcoef(given @ given.T), atol=0.02
    )
    assert not vectors.numbers(Words(["other"])).any()
    assert described(vectors, "other") == [[None] * 3]
    fine = [{row[2] for row in described(vectors, *group)} for group in (GADGETS, FOODS)]
    assert not fine[0] & fine[1]


def test_a_pipelines_floret_vectors_cover_new_words():
    nlp = spacy.blank("xx")
    data = np.random.default_rng(0).normal(size=(500, 16)).astype("f4")
    nlp.vocab.vectors = Vectors(data=data, mode="floret", minn=3, maxn=4, hash_count=2)
    vectors = prepared("Vectors", [" ".join(GADGETS + FOODS)], nlp, dimensions=12)
    word, misspelt, other = vectors.numbers(Words(["thinkpadyoga", "thinkpadyog", "cauliflower"]))
    assert word @ misspelt > 0.7 * word @ word > word @ other


@pytest.mark.extra
def test_floret_vectors_equal_the_librarys(monkeypatch):
    floret = pytest.importorskip("floret", reason="needs the extra `floret`")
    models, train = [], floret.train_unsupervised
    monkeypatch.setattr(
        floret, "train_unsupervised", lambda *a, **k: models.append(train(*a, **k)) or models[-1]
    )
    nlp, settings = spacy.blank("xx"), {"dimensions": 8, "buckets": 300, "epochs": 2}
    texts = [f"my {word} broke" for word in GADGETS * 5]
    ours = make("Floret", **settings).train(nlp, list(map(nlp, texts)))
    words = ["zoran", "unseen", "café"]  # the library treats its commonest word apart
    theirs = [models[0].get_word_vector(word) for word in words]
    np.testing.assert_allclose(ours.get_batch(words), theirs, atol=1e-5)
    one, other = (prepared("Floret", texts, **settings).numbers(Words(words)) for _ in range(2))
    assert one.any()
    np.testing.assert_array_equal(one, other)


def examples_of(nlp):
    for word in GADGETS[:12] + FOODS[:12]:
        spans = [(7, 7 + len(word), "PRODUCT")] * (word in GADGETS)
        yield Example.from_dict(nlp.make_doc(f"I like {word} a lot"), {"entities": spans})


@pytest.mark.parametrize("name", ["Clusters", "Frequency", "Vectors"])
def test_a_model_knows_unseen_words_after_its_sources_are_gone(tmp_path, name):
    sources = tmp_path / "sources"
    with_vectors().to_disk(sources)
    paths = "".join(f"{int(w in GADGETS)}\t{w}\n" for w in GADGETS + FOODS)
    counts = "".join(f"{w} {1 if w in GADGETS else 1000}\n" for w in GADGETS + FOODS)
    settings = {
        "Clusters": {"path": written(sources, paths, "paths")},
        "Frequency": {"path": written(sources, counts, "counts")},
        "Vectors": {"source": str(sources), "dimensions": 4},
    }
    known = {"@misc": f"crf_products.{name}.v1", **settings[name]}
    features = {"base": None, "featurizers": {"known": known}, "templates": ["known[0]"]}
    nlp = spacy.blank("xx")
    nlp.add_pipe("crf_ner", config={"features": features})
    examples = list(examples_of(nlp))
    nlp.initialize(lambda: examples)
    nlp.update(examples)
    nlp.to_disk(tmp_path / "model")
    shutil.rmtree(sources)
    loaded = pickle.loads(pickle.dumps(spacy.load(tmp_path / "model")))
    with loaded.memory_zone():
        docs = loaded.pipe(f"I like {word} a lot" for word in GADGETS[12:] + FOODS[12:])
        assert [ent.text for doc in docs for ent in doc.ents] == GADGETS[12:]


@pytest.mark.parametrize(("config", "lang"), [("ner", "nl"), ("vectors", "en")])
def test_the_configs_train(tmp_path, config, lang):
    with_vectors().to_disk(tmp_path)
    overrides = {"nlp.lang": lang} | ({"paths.vectors": str(tmp_path)} if lang == "en" else {})
    docs = [example.reference for example in examples_of(spacy.blank(lang))]
    nlp = spacy_crf_products.train(docs, dev=docs, config=config, overrides=overrides)
    assert [ent.text for ent in nlp(f"I like {GADGETS[0]} a lot").ents] == GADGETS[:1]
    assert not nlp(f"I like {FOODS[0]} a lot").ents
    assert not nlp("").ents


@given(st.lists(st.lists(st.sampled_from(["a", "b", "Cc", "Dd", "Ee"]), max_size=12), max_size=4))
def test_runs_equal_a_plain_twin(texts):
    run = make("Run", column="word", within="first", values=["A"])
    given = {"word": make("Word", lower=False), "first": make("FirstCharacter"), "run": run}
    encoder = Encoder(FeatureSet(given, ["run[0]"]), empty_index(), "doc", namer=Namer())
    vocab = spacy.vocab.Vocab()
    batch = encoder.encode([Doc(vocab, words) for words in texts])[0]
    expected = []
    for words in texts:
        for capital, group in groupby(range(len(words)), lambda i, w=words: w[i].istitle()):
            rows = list(group)
            own, left, right = (
                [words[i] for i in rows],
                words[: rows[0]][::-1],
                words[rows[-1] + 1 :],
            )
            bags = [[*bag, *[None] * 4][:4] for bag in (own, left, right)]
            places = ["first", *["inside"] * (len(own) - 2), "last"] if own[1:] else ["alone"]
            for place in places:
                row = [place, own[0], own[-1], bags[1][0], bags[2][0], *bags[0], *bags[1], *bags[2]]
                expected.append(intern(row if capital else [None] * len(row)).tolist())
    assert run.values(batch)[batch.sources >= 0].tolist() == expected


labelled = st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("-OXY")), max_size=5)


@given(st.lists(labelled, max_size=8, unique_by=lambda text: tuple(word for word, _ in text)))
def test_memory_leaves_out_a_texts_own_labels_in_training_only(texts):
    nlp, memory = spacy.blank("xx"), make("Memory")
    samples = [
        Sample(
            Doc(nlp.vocab, [word for word, _ in text]),
            [(i, i + 1, label) for i, (_, label) in enumerate(text) if label in "XY"],
            np.array([label == "-" for _, label in text], bool),
        )
        for text in texts
    ]
    memory.learn(nlp, samples)
    for namer in (Namer(), None):
        features = FeatureSet({"memory": memory}, ["memory[0]"])
        batch = Encoder(features, empty_index(), "doc", namer=namer).encode(
            [s.doc for s in samples]
        )[0]
        expected = []
        for text in texts:
            voters = [set(other) for other in texts if namer is None or other is not text]
            for word, _ in text:
                votes = Counter(label for v in voters for label in "OXY" if (word, label) in v)
                winner = max("OXY", key=votes.__getitem__).replace("O", "outside")
                expected.append(winner if votes else None)
        assert memory.values(batch)[batch.sources >= 0, 0].tolist() == intern(expected).tolist()
        memory.restore(unpack("test", pack("test", memory.state()), "test"), nlp)
