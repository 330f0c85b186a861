import re
from dataclasses import replace

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_crf_products.cli import main
from spacy_crf_products.crf.linear import Linear
from spacy_crf_products.crf.loss import likelihood
from spacy_crf_products.errors import ModelError, SettingError
from spacy_crf_products.evaluation import make_records, score
from spacy_crf_products.features.names import moved
from spacy_crf_products.features.templates import Atom, parse
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.fitting import Fitting
from spacy_crf_products.model.training.folds import sample_folds
from spacy_crf_products.variants.induction import ablation
from spacy_crf_products.variants.induction.table import generalised
from spacy_crf_products.variants.induction.templates import Induction

WORDS = {"featurizers": {"w": {"@misc": "crf_products.Word.v1"}}, "templates": ["w[-2:2]"]}
PLANTED = "w[-1] & w[0] & w[1]"
RIPPER = {"@misc": "crf_products.Ripper.v1"}


def f1(nlp, docs):
    return score(make_records(nlp, docs), samples=1).f1.value


def templates(nlp):
    return nlp.get_pipe("crf_ner")._model.crf.features.templates


def test_the_papers_xor_needs_the_conjunction(trained, tmp_path):
    vocab, words = spacy.blank("en").vocab, ["00", "01", "10", "11"]
    docs = [Doc(vocab, [w], ents=["B-B" if w[0] != w[1] else "O"]) for w in words * 2]
    halves = {"@misc": "crf_products.Affixes.v1", "prefixes": [1], "suffixes": [1]}
    path = tmp_path / "xor.txt"
    features = {
        "featurizers": {"h": halves},
        "template_file": str(path),
        "template_columns": ["h.prefix1", "h.suffix1"],
    }

    def found(lines):
        path.write_text(lines)
        return [bool(doc.ents) for doc in trained(docs, features).pipe(words)]

    assert found("U1:%x[0,0]\nU2:%x[0,1]\n") != [False, True, True, False]
    assert found("U1:%x[0,0]\nU2:%x[0,1]\nU3:%x[0,0]/%x[0,1]\n") == [False, True, True, False]


def test_training_finds_a_conjunction_planted_in_noise(trained, planted, tmp_path):
    docs, clean = planted(300, 0, noise=0.01), planted(100, 1)
    plain, induced = trained(docs, WORDS), trained(docs, WORDS, induction=RIPPER)
    assert PLANTED in templates(induced)
    assert f1(plain, clean) < 0.7 and f1(induced, clean) > 0.98
    assert templates(trained(docs, WORDS, induction=RIPPER)) == templates(induced)
    induced.to_disk(tmp_path)
    assert f1(spacy.load(tmp_path), clean) == f1(induced, clean)


def test_a_gain_is_the_held_out_likelihood_lost_without_the_template(trained, planted, monkeypatch):
    """The twin zeroes weights by their features' names, and scores the whole model again."""
    monkeypatch.setattr(ablation, "_SCALES", (1.0,))
    docs, lines = planted(100, 0, noise=0.02), ["w[-1] & w[0] & w[1]", "w[0] & w[1] & w[2]", "w[2]"]
    config = trained(docs[:9], WORDS | {"templates": ["w[0]", *lines]}).get_pipe("crf_ner")._config
    fitting, held = Fitting(config, list(map(sample_of, docs)), ["HIT"]), np.arange(100) < 30
    linear, data = fitting.weights(fitting.data.select(~held), ""), fitting.data.select(held)
    names = fitting.namer.names(np.arange(len(fitting.index)))
    shifts = -(linear.layout.places // linear.scheme.width)
    spelt = [moved(names[f], s) for f, s in zip(linear.layout.features, shifts.tolist())]
    owners = np.array([re.sub('=="[^"]*"', "", name) for name in spelt])

    def loss(weights):
        model = Linear(linear.scheme, linear.layout, weights)
        lattice = model.lattice(data.encoded, model.table(data.encoded))
        return likelihood(lattice, model.chain, data.gold, data.importance)[0]

    wanted = [loss(linear.weights * (owners != line)) - loss(linear.weights) for line in lines]
    found = ablation.held_out_gains(fitting, [next(parse(line, ["w"])) for line in lines], held)
    assert found == pytest.approx(wanted, abs=0.01)
    assert found[0] > 20


def test_a_conjunction_that_fails_on_held_out_text_is_dropped(trained, planted):
    samples = list(map(sample_of, planted(200, 0, noise=0.01)))
    config = trained(planted(9, 0, 0.1), WORDS).get_pipe("crf_ner")._config
    for i in np.flatnonzero(sample_folds(samples, 5, 0) == 4):  # as many mentions, at other "x"s
        places = [t.i for t in samples[i].doc if t.text == "x" and not t.ent_type]
        places = (places + list(range(20)))[: len(samples[i].mentions)]
        samples[i] = replace(samples[i], mentions=[(p, p + 1, "HIT") for p in places])
    for check in (False, True):
        kept = Induction(check=check).extended(config, samples, ["HIT"]).features.templates
        assert (PLANTED in kept) != check


def test_a_rule_loses_its_values_but_not_its_negations():
    rule = [
        Atom(1, "w", "!=", "b"),
        Atom(0, "w", "!=", "a"),
        Atom(0, "w", "==", "x"),
        Atom(-1, "flag", "==", ""),
    ]
    assert str(generalised(rule)) == 'flag[-1]=="" & w[0] & w[1]!="b"'


@pytest.mark.parametrize("test", ["==", "!="])
def test_a_test_on_a_words_spelling_fires_where_it_should(trained, test):
    vocab = spacy.blank("en").vocab
    docs = [Doc(vocab, [w], ents=["B-X" if (w == "a") == (test == "==") else "O"]) for w in "abab"]
    nlp = trained(docs, WORDS | {"templates": [f'w[0]{test}"a"']})
    assert [bool(doc.ents) for doc in nlp.pipe("ac")] == [test == "==", test == "!="]


def test_a_column_without_a_value_can_be_tested(trained):
    vocab, words = spacy.blank("en").vocab, ["Aa", "bb", "Cc", "dd"]
    docs = [Doc(vocab, [w], ents=["O" if w.istitle() else "B-LOW"]) for w in words]
    flags = {"featurizers": {"f": {"@misc": "crf_products.Flags.v1"}}}
    nlp = trained(docs, flags | {"templates": ['f.title[0]==""']})
    assert 'f.title[0]==""' in nlp.get_pipe("crf_ner")._model.crf.names
    assert [bool(doc.ents) for doc in nlp.pipe(["Ee", "ff"])] == [False, True]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_tiny_and_partly_labelled_data_trains(trained, planted, count):
    docs = planted(count, 0, noise=0.2)
    docs[0].set_ents([], missing=[docs[0][:1]], default="unmodified")
    docs.append(Doc(docs[0].vocab, [" "], ents=["O"]))
    assert trained(docs, WORDS, induction=RIPPER).get_pipe("crf_ner").labels == ("HIT",)


@pytest.mark.parametrize(
    "settings", [{"window": 9}, {"passes": -1}, {"runs": 0}, {"columns": ["v"]}, {"columns": []}]
)
def test_bad_settings_are_refused(trained, planted, settings):
    with pytest.raises(SettingError):
        trained(planted(5, 0, 0.1), WORDS, induction=RIPPER | settings)


def test_text_without_mentions_is_refused(trained):
    with pytest.raises(ModelError, match="nothing to learn"):
        trained([Doc(spacy.blank("en").vocab, ["a"], ents=["O"])], WORDS, induction=RIPPER)


@pytest.fixture
def files(planted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DocBin(docs=planted(200, 0, noise=0.01)).to_disk("train.spacy")
    return tmp_path


COMMON = ["train.spacy", "--config", "ner", "--set", "components.crf_ner.folds=0"]


def test_an_induced_file_trains_the_same_model_which_loads_without_it(files, planted, capsys):
    assert main(["induce", *COMMON, "-o", "t.txt"]) == 0
    assert "held-out gain" in (files / "t.txt").read_text()
    assert main(["induce", *COMMON]) == 0
    assert capsys.readouterr().out == (files / "t.txt").read_text()
    assert main(["train", *COMMON, "--templates", "t.txt", "-o", "filed"]) == 0
    assert main(["train", *COMMON, "--induce", "-o", "direct"]) == 0
    (files / "t.txt").unlink()
    filed = spacy.load("filed")
    assert templates(filed) == templates(spacy.load("direct"))
    assert f1(filed, planted(100, 1)) > 0.95
    for source in ("filed", "direct"):
        assert main(["train", "train.spacy", "--from", source, "-o", "more"]) == 0
        assert templates(spacy.load("more")) == templates(filed)


def test_the_commands_refuse_what_cannot_work(files, capsys):
    assert main(["induce", "train.spacy", "-o", "train.spacy"]) == 1
    assert main(["induce", "train.spacy", "--config", "tree"]) == 1
    assert main(["train", *COMMON, "--induce", "--stream", "-o", "out"]) == 1
    assert main(["train", *COMMON, "--templates", "gone.txt", "-o", "out"]) == 1
    errors = capsys.readouterr().err
    for cause in ("named twice", "is for crf_ner", "all the training text", "gone.txt: no such"):
        assert cause in errors


def test_fields_and_agreement(trained):
    tags = ["adj:sg:nom", "subst:sg:nom", "subst:pl:nom", "prep", "subst:pl:nom"]
    doc = Doc(spacy.blank("en").vocab, list("abcde"), tags=tags, ents=["B-X"] + ["O"] * 4)
    patterns = {"number": "sg|pl", "case": ":(nom|gen)$"}
    featurizers = {
        "m": {"@misc": "crf_products.Fields.v1", "name": "TAG", "patterns": patterns},
        "same": {"@misc": "crf_products.Agreement.v1", "columns": ["m.number", "m.case"]},
        "w": {"@misc": "crf_products.Word.v1"},
    }
    nlp = trained([doc], {"featurizers": featurizers, "templates": ["m.case[0] & same[0] & w[0]"]})
    rows = zip(["nom", "nom", "nom", "none", "nom"], ["none", "yes", "no", "none", "none"], "abcde")
    wanted = {f'm.case[0]=="{case}" & same[0]=="{same}" & w[0]=="{w}"' for case, same, w in rows}
    assert {name for name in nlp.get_pipe("crf_ner")._model.crf.names if "&" in name} == wanted


@pytest.mark.parametrize("marks", ['""', "“”", "„”", "„“", "«»", "»«"])
def test_quotation_marks_of_several_languages_pair_up(trained, marks):
    words = ["to", marks[0], "nowe", "media", marks[1], "jest"]
    doc = Doc(spacy.blank("en").vocab, words, ents=["O", "O", "B-X", "I-X", "O", "O"])
    features = {"featurizers": {"e": {"@misc": "crf_products.Enclosure.v1"}}, "templates": ["e[0]"]}
    names = trained([doc], features).get_pipe("crf_ner")._model.crf.names
    assert {'e.quote[0]=="first"', 'e.quote[0]=="last"'} <= set(names)


@pytest.mark.corpus
def test_the_papers_config_trains_on_kpwr(data_dir, tmp_path):
    lines = (data_dir / "kpwr" / "kpwr-ner-n82-test.iob").read_text("utf8").splitlines()
    (tmp_path / "part.iob").write_text("\n".join(lines[:5000]), "utf8")
    arguments = [str(tmp_path / "part.iob"), "--config", "papers/induction"]
    assert main(["train", *arguments, "-o", str(tmp_path / "out")]) == 0
    nlp = spacy.load(tmp_path / "out")
    assert nlp.get_pipe("crf_ner").labels == ("NAME",)
    assert any("&" in line for line in templates(nlp))
