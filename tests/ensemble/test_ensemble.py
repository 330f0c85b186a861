import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
import spacy
from spacy.tokens import Span
from spacy.training import Example

from spacy_crf_products.errors import InputError, ModelError, SettingError
from spacy_crf_products.features.featurizer import WordFeaturizer
from spacy_crf_products.features.featurizers import spelling
from spacy_crf_products.model.presets import PRESETS
from spacy_crf_products.model.samples import Sample

CRF, LOOKUP, RULES = (
    {"@misc": f"crf_products.{kind}Member.v1"} for kind in ("Crf", "Lookup", "Rules")
)
TEXTS = [
    "I bought a Kovo 7 Pro at Voltmart and a Trex 900",
    "",
    " \n ",
    "is Route 66 by the QX55\nor the Canon A540 any good ? 🙂",
]


class Length(WordFeaturizer):
    parts, dimensions = (), 2

    def numbers(self, words):
        return np.array([[len(w) / 5, -w.isupper()] for w in words.strings], "f4").reshape(-1, 2)


spacy.registry.misc("test.ensemble.Length")(lambda: Length())


def _again(nlp, samples, rng):
    return [(i, Sample(s.doc, s.mentions, s.unknown)) for i, s in enumerate(samples) if i % 3 == 0]


spacy.registry.misc("test.ensemble.Again")(lambda: _again)

FEATURIZERS = {
    "length": {"@misc": "test.ensemble.Length"},
    "shops": {"@misc": "crf_products.Dictionary.v1", "phrases": ["plug depot", "voltmart"]},
}
# Each is (templates, other settings), and they differ in every way that members can.
KINDS = {
    "a": (["lower[-2:2]", "shape[0]", "shops[0]"], {}),
    "b": (["lower[0]", "shape[-1] & shape[0]", "edge: shape[0]"], {"scheme": "iob"}),
    "c": (["length[-1:0]", "shape[1]", "shops[-1:1]"], {"recall_cost": 1.0, "min_count": 2}),
    "d": (["shape[-1:1]"], {"augmenters": {"again": {"@misc": "test.ensemble.Again"}}}),
}
SHARED = FEATURIZERS | {
    "lower": {"@misc": "crf_products.Word.v1"},
    "shape": {"@misc": "crf_products.Shape.v1"},
}
PRIORS = {"a": 1, "b": 2, "c": 3, "d": 4}
TIGHT = {"trainer": {"@misc": "crf_products.Lbfgs.v1", "tolerance": 1e-7, "max_iterations": 300}}
MEMBERS = {
    name: CRF | {"templates": lines, "prior": PRIORS[name]} | more | TIGHT
    for name, (lines, more) in KINDS.items()
}


def ents(doc):
    return [(e.start, e.end, e.label_, round(e._.confidence, 5)) for e in doc.ents]


def offered(doc):
    group = doc.spans["all"]
    return {(s.start, s.end, s.label_): p for s, p in zip(group, group.attrs["scores"])}


@pytest.fixture(scope="module")
def alone(train):
    """Each member as a `crf_ner` of its own."""
    features = {"@misc": "crf_products.Features.v1", "base": None, "featurizers": SHARED}
    common = {
        "folds": 0,
        "spans_key": "all",
        "decoder": {"@misc": "crf_products.ViterbiDecoder.v1"},
    }
    return {
        name: train(
            {"features": features | {"templates": lines}} | more | TIGHT | common, "crf_ner"
        )
        for name, (lines, more) in KINDS.items()
    }


@pytest.fixture(scope="module")
def mixed(train):
    members = MEMBERS | {"seen": LOOKUP | {"min_precision": 0.2}, "rules": RULES}
    return train({"members": members, "featurizers": SHARED, "folds": 3, "split": "lines"})


def pooled(train, pooling):
    settings = {"pooling": pooling, "folds": 0, "spans_key": "all"}
    return train({"members": MEMBERS, "featurizers": SHARED} | settings)


def test_exact_pooling_is_the_weighted_mean_of_crfs_trained_apart(train, alone):
    nlp, compared = pooled(train, "exact"), 0
    for text in TEXTS:
        ours, theirs = offered(nlp(text)), {name: offered(m(text)) for name, m in alone.items()}
        for span in set(ours).union(*theirs.values()):
            mean = sum(PRIORS[name] * theirs[name].get(span, 0) for name in PRIORS) / 10
            assert ours.get(span, 0) == pytest.approx(mean, abs=4e-3)
            compared += mean > 0.02
    assert compared > 10


@pytest.mark.parametrize("pooling", ["proposed", "vote"])
def test_only_proposers_count_under_the_other_poolings(train, alone, pooling):
    nlp, shares = pooled(train, pooling), set()
    for text in TEXTS:
        wanted = {}
        for name, member in alone.items():
            for *span, p in ents(member(text)):
                share = PRIORS[name] / 10 * (p if pooling == "proposed" else 1)
                wanted[tuple(span)] = wanted.get(tuple(span), 0) + share
        assert offered(nlp(text)) == pytest.approx(wanted, abs=4e-3)
        shares.update(wanted.values())
    assert min(shares) < 0.6 < max(shares)


def test_the_default_members_learn(train, examples):
    nlp = train({})
    assert nlp.evaluate(examples(nlp, 60, 1))["ents_f"] > 0.85


def test_one_member_is_calibrated_like_crf_ner(train):
    one = train({"members": {"only": CRF | {"base": "general"}}, "folds": 3})
    features = {"@misc": "crf_products.Features.v1", "base": "general"}
    plain = train({"features": features, "folds": 3}, "crf_ner")
    assert one.pipeline[0][1].threshold == pytest.approx(plain.pipeline[0][1].threshold, abs=1e-3)
    found = [[e._.confidence for e in nlp(TEXTS[0]).ents] for nlp in (one, plain)]
    assert found[0] and found[0] == pytest.approx(found[1], abs=1e-3)


@pytest.mark.parametrize(("names", "recall"), [(1000, 0.0), (3, 1.0)])
def test_a_lookup_is_refitted_in_each_fold(train, names, recall):
    """With the CRF kept silent, only names that recur in other folds can be found."""

    def given(nlp):
        texts = [f"post {i} :\n  w{i % names:03} x" for i in range(30)]
        spans = [[(len(text) - 6, len(text), "PRODUCT")] * (i > 0) for i, text in enumerate(texts)]
        spans[0], texts[0] = [(0, 4, "PRODUCT")], "solo"
        return [Example.from_dict(nlp.make_doc(t), {"entities": s}) for t, s in zip(texts, spans)]

    members = {"crf": CRF | {"base": "general", "threshold": 1.0}, "seen": LOOKUP}
    config = {"members": members, "pooling": "vote", "split": "lines", "folds": 3}
    if recall:
        counts = train(config, given=given).pipeline[0][1]._model.calibration.held_out
        assert (counts.precision, counts.recall) == (1.0, 29 / 30)
    else:
        with pytest.warns(UserWarning, match="none of the held-out"):
            train(config, given=given)


def test_members_learn_from_rejected_spans(train, examples):
    def given(nlp):
        gold = nlp.make_doc("my Trex 900 broke")
        gold.spans["incorrect_spans"] = [Span(gold, 1, 3, "PRODUCT")]
        return examples(nlp, 30, 0) + [Example(nlp.make_doc(gold.text), gold)] * 10

    members = {"a": CRF | {"base": "general"}, "b": CRF | {"base": "general", "scheme": "iob"}}
    for key in ("incorrect_spans", None):
        nlp = train({"members": members, "folds": 0, "incorrect_spans_key": key}, given=given)
        assert ("Trex 900" in [e.text for e in nlp("my Trex 900 broke").ents]) == (key is None)


def test_a_higher_threshold_only_removes_spans(mixed):
    pipe, found = mixed.get_pipe("crf_ensemble"), []
    for pipe.threshold in (0.0, 0.2, 0.5, 0.9, 1.0):
        found.append({(i, e) for i, doc in enumerate(mixed.pipe(TEXTS)) for e in ents(doc)})
    pipe.threshold = None
    assert all(later <= earlier for earlier, later in pairwise(found))
    assert len(found[0]) > len(found[2]) > len(found[-1]) == 0


def test_earlier_entities_are_kept_against_crfs_and_rules(mixed):
    pipe = mixed.get_pipe("crf_ensemble")
    doc = mixed.make_doc("I bought a Canon A540 at Plug Depot\nmy Trex 900 broke")
    doc.set_ents([Span(doc, 4, 5, "CODE"), Span(doc, 7, 8, "SHOP")], default="unmodified")
    pipe.threshold = 0.0
    found = {(e.text, e.label_): e._.confidence for e in pipe(doc).ents}
    unheld = {e.text: e._.confidence for e in mixed(doc.text).ents}
    pipe.threshold = None
    assert found["A540", "CODE"] is None and found["Depot", "SHOP"] is None
    assert found["Trex 900", "PRODUCT"] == pytest.approx(unheld["Trex 900"])


def test_saving_pickling_threads_and_processes_change_nothing(mixed, tmp_path):
    wanted = [ents(mixed(text)) for text in TEXTS]
    assert wanted[0] and not wanted[1] and not wanted[2]
    mixed.to_disk(tmp_path)
    loaded = spacy.load(tmp_path)
    assert [ents(doc) for doc in loaded.pipe(TEXTS, n_process=2, batch_size=1)] == wanted
    with ThreadPoolExecutor(4) as threads:
        assert [ents(doc) for doc in threads.map(loaded, TEXTS * 5)] == wanted * 5
    with loaded.memory_zone():
        assert [ents(doc) for doc in loaded.pipe(TEXTS)] == wanted
    assert [ents(doc) for doc in pickle.loads(pickle.dumps(mixed)).pipe(TEXTS)] == wanted
    assert loaded.pipeline[0][1].to_bytes() == mixed.pipeline[0][1].to_bytes()


def test_a_saved_model_needs_its_own_members(mixed):
    other = spacy.blank("en").add_pipe("crf_ensemble")
    with pytest.raises(ModelError, match="saved with the members a, b, c, d, rules, seen"):
        other.from_bytes(mixed.pipeline[0][1].to_bytes())


def test_files_are_read_at_training_and_saved(train, tmp_path):
    phrases = tmp_path / "names.txt"
    config = {
        "members": {"crf": CRF | {"base": "general"}, "list": LOOKUP | {"phrases": str(phrases)}},
        "folds": 0,
        "threshold": 0.4,
    }
    with pytest.raises(InputError, match=r"names\.txt"):
        train(config)
    phrases.write_text("the back\n", "utf-16")
    train(config).to_disk(tmp_path / "model")
    phrases.unlink()
    assert [e.text for e in spacy.load(tmp_path / "model")("it is at the back").ents] == [
        "the back"
    ]


def test_bases_share_equal_featurizers_and_keep_unequal_ones_apart(monkeypatch):
    def other():
        featurizers = {"lower": spelling.word(True), "affix": spelling.affixes([5], [])}
        return featurizers, ['lower[0]!="affix[0]" & affix.prefix5[0]']

    monkeypatch.setitem(PRESETS, "other", other)
    members = {"a": CRF | {"base": "general"}, "b": CRF | {"base": "other"}}
    config = spacy.blank("en").add_pipe("crf_ensemble", config={"members": members})._config
    assert config.configs["b"].features.templates == [
        'lower[0]!="affix[0]" & affix-other.prefix5[0]'
    ]
    assert "lower-other" not in config.shared.features.featurizers


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"pooling": "median"}, "pooling is one of"),
        ({"precision": 2.0}, "precision is above 0"),
        ({"members": {"a": LOOKUP}}, "at least one"),
        ({"members": {"a": {"base": "general"}}}, "'a' needs an @misc"),
        ({"members": {"a": CRF}}, "Member 'a': It has no features"),
        ({"members": {"a": CRF | {"base": "nothing"}}}, "base is null or one of"),
        ({"members": {"a": CRF | {"templates": ["x[0]"]}}}, "Member 'a': Template"),
        ({"members": {"a": CRF | {"base": "general", "without": ["x"]}}}, "`without` names 'x'"),
        ({"members": {"a": CRF | {"base": "general", "prior": 0}}}, "prior"),
        ({"members": {"a": CRF | {"base": "general", "threshold": 2}}}, "threshold"),
        ({"members": {"a": CRF | {"base": "general"}, "r": RULES | {"label": "X"}}}, "label 'X'"),
    ],
)
def test_bad_settings_are_named(train, config, message):
    with pytest.raises(SettingError, match=message):
        train(config)
