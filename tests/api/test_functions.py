"""The exported functions give what their commands give."""

import json
import pickle
import subprocess
import sys
from dataclasses import fields
from inspect import signature

import pytest
import spacy
from spacy.training import Example

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.corpora.records import Options
from spacy_crf_products.errors import InputError, ModelError, SettingError
from tests.released.pipelines import CATALOGUE, TEXT
from tests.support import example, marked_lines, texts

LINES = marked_lines("machines-01.txt")
PLAIN = [line.replace("{{", "").replace("}}", "") for line in LINES[200:300]]
BLANK = spacy.blank("en")
QUICK = {"config": "ner", "overrides": {"components.crf_ner.folds": 0}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("api")
    for name, lines in (("train", LINES[:120]), ("dev", LINES[120:200]), ("texts", PLAIN)):
        (made / f"{name}.txt").write_text("\n".join(lines) + "\n", "utf8")
    (made / "catalogue.csv").write_text(CATALOGUE)
    assert main(["train", str(made / "train.txt"), "-o", str(made / "model")]) == 0
    return made


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def printed(capfd, *arguments):
    capfd.readouterr()
    assert main(list(arguments)) == 0
    return capfd.readouterr().out


def weights(nlp):
    return nlp.get_pipe("crf_ner").to_bytes()


def as_json(mentions):
    return [{k: v for k, v in m._asdict().items() if v is not None} for m in mentions]


def test_train_gives_the_commands_model_from_a_file_docs_or_examples():
    docs = crf.read_corpus("train.txt")
    examples = (Example(doc.copy(), doc) for doc in docs)
    for data in ("train.txt", docs, examples):
        nlp = crf.train(data)
        assert weights(nlp) == weights(crf.load("model"))
    assert nlp.config["paths"]["train"] is None
    crf.save(nlp, "saved")
    assert weights(spacy.load("saved")) == weights(nlp)


def test_train_with_dev_gives_the_model_and_scores_of_spacy_train(tmp_path):
    from spacy.cli.train import train

    from spacy_crf_products.api.configs import CONFIGS

    paths = {"paths.train": "train.txt", "paths.dev": "dev.txt"}
    train(CONFIGS / "products.cfg", tmp_path, overrides=paths)
    ours, stock = crf.train("train.txt", dev="dev.txt"), crf.load(tmp_path)
    assert weights(ours) == weights(stock)
    assert ours.meta["performance"]["ents_f"] == pytest.approx(stock.meta["performance"]["ents_f"])


def test_going_on_from_a_pipeline_leaves_it_alone(capfd):
    nlp = crf.load("model")
    before, later = weights(nlp), crf.train("dev.txt", from_model=nlp)
    printed(capfd, "train", "dev.txt", "--from", "model", "-o", "later")
    assert weights(nlp) == before != weights(later) == weights(crf.load("later"))


def test_training_takes_every_option_for_reading(tmp_path):
    reader = spacy.registry.readers.get("crf_products.Corpus.v1")
    assert {option.name for option in fields(Options)} <= set(signature(reader).parameters)
    path = tmp_path / "legacy.txt"
    path.write_bytes("мой {{Зенит}} сломался\nnever {{closed\n".encode("cp1251") * 3)
    nlp = crf.train(path, encoding="cp1251", skip_bad_rows=True, **QUICK)
    assert texts(nlp("мой Зенит сломался")) == ["Зенит"]


def test_evaluate_takes_its_model_either_way(capfd):
    wanted = printed(capfd, "evaluate", "model", "dev.txt")
    assert printed(capfd, "evaluate", "dev.txt", "--model", "model") == wanted
    for words, message in (
        (["dev.txt", "model"], "name the labelled data after it"),
        (["model", "dev.txt", "--model", "model"], "name the model once"),
    ):
        assert main(["evaluate", *words]) == 1
        assert message in capfd.readouterr().err


def test_a_trained_pipeline_takes_updates():
    nlp = crf.train("train.txt", **QUICK)
    nlp.update([example(nlp, "sold at {{Costco|SHOP}}")])
    assert nlp.get_pipe("crf_ner").labels == ("PRODUCT", "SHOP")


def test_dev_calibrates_a_sourced_component():
    config = spacy.load("model").config
    config["components"]["crf_ner"] = {"source": "model"}
    config["initialize"]["components"] = {}
    pipe = crf.train("dev.txt", dev="train.txt", config=config).get_pipe("crf_ner")
    assert pipe._model.calibration.held_out.gold == "".join(LINES[:120]).count("{{")


def test_evaluate_gives_the_commands_figures(capfd, tmp_path):
    result = crf.evaluate("dev.txt", "model", compare="crf_products", train="train.txt")
    flags = ["evaluate", "model", "dev.txt", "--compare", "crf_products", "--train", "train.txt"]
    assert json.loads(printed(capfd, *flags, "--json")) == result.to_json()
    assert printed(capfd, *flags) == f"{result}\n"
    assert 0.5 < result.f1 == result.to_json()["exact"]["f1"]["value"]
    assert f"{100 * result.f1:.1f}" in result._repr_html_()
    result.to_html(tmp_path / "report.html")
    assert "Reliability" in (tmp_path / "report.html").read_text("utf8")
    assert crf.evaluate(crf.read_corpus("dev.txt"), crf.load("model")).exact == result.exact


def test_a_threshold_is_only_lent_to_a_given_pipeline():
    nlp = crf.load("model")
    tuned = nlp.get_pipe("crf_ner").threshold
    assert crf.evaluate("dev.txt", nlp, threshold=1.0).recall < crf.evaluate("dev.txt", nlp).recall
    crf.suggest(PLAIN, nlp, n=2)
    assert nlp.get_pipe("crf_ner").threshold == tuned


def test_cross_validate_gives_the_commands_figures(capfd):
    result = crf.cross_validate("train.txt", folds=2, **QUICK)
    flags = ["--folds", "2", "--config", "ner", "--set", "components.crf_ner.folds=0", "--json"]
    assert json.loads(printed(capfd, "evaluate", "train.txt", *flags)) == result.to_json()
    assert result.f1 > 0.3


@pytest.mark.parametrize("n_process", [1, 2])
def test_tag_gives_the_commands_entities(capfd, n_process):
    lines = printed(capfd, "tag", "texts.txt", "--model", "model").splitlines()
    for model in ("model", crf.load("model")):
        found = list(crf.tag(iter(PLAIN), model, batch_size=7, n_process=n_process))
        assert [as_json(own) for own in found] == [json.loads(line)["ents"] for line in lines]
    assert all(text[m.start : m.end] == m.text for text, own in zip(PLAIN, found) for m in own)


def test_a_catalogue_links_as_in_the_command(capfd):
    [found] = crf.tag([TEXT], crf.load(catalogue="catalogue.csv"))
    wanted = json.loads(printed(capfd, "tag", TEXT, "--catalogue", "catalogue.csv"))["ents"]
    assert as_json(found) == wanted
    assert [mention.id for mention in found[:2]] == ["1", "2"]


def test_explain_gives_the_commands_report(capfd):
    result = crf.explain(TEXT, "model", spans=["Nexus 4"])
    flags = ["explain", TEXT, "--model", "model", "--span", "Nexus 4"]
    assert json.loads(printed(capfd, *flags, "--json")) == result.to_json()
    assert printed(capfd, *flags) == f"{result}\n"
    nlp, mention = crf.load("model"), crf.Mention(29, 36, "PRODUCT", "Nexus 4")
    for spans in ([(29, 36)], [mention], mention, [BLANK(TEXT).char_span(29, 36)]):
        assert crf.explain(TEXT, nlp, spans=spans).to_json() == result.to_json()
    assert printed(capfd, "explain", "--model", "model") == f"{crf.explain(None, 'model')}\n"


def test_suggest_gives_the_commands_choice(capfd):
    lines = printed(capfd, "suggest", "texts.txt", "-n", "5", "--model", "model", "--to", "jsonl")
    wanted = [(row["text"], row["ents"]) for row in map(json.loads, lines.splitlines())]
    for model in ("model", crf.load("model")):
        chosen = crf.suggest(PLAIN, model, n=5)
        assert [(one.text, as_json(one.mentions)) for one in chosen] == wanted
    assert [PLAIN[one.index] for one in chosen] == [text for text, _ in wanted]
    assert chosen[0] not in crf.suggest(PLAIN, "model", n=5, exclude=[chosen[0].text])


def test_users_text_stays_text_in_a_notebook():
    text = "<script>x</script> my Galaxy S3 & <b>"
    [found], [chosen] = crf.tag([text]), crf.suggest([text])
    for shown in (
        found,
        chosen,
        crf.explain(text, spans=["Galaxy"]),
        pickle.loads(pickle.dumps(found)),
    ):
        assert "<script>" not in shown._repr_html_()
    assert "&lt;script&gt;" in found._repr_html_() and ">Galaxy S3 <" in found._repr_html_()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: crf.tag("one text"), SettingError, r"pass \[text\]"),
        (lambda: list(crf.tag(["a", None])), SettingError, "item 1 is None"),
        (lambda: crf.tag([], "nowhere"), ModelError, "neither a folder"),
        (lambda: crf.tag([], n_process=0), SettingError, "n_process"),
        (lambda: crf.suggest(["a"], exclude="a"), SettingError, "exclude"),
        (lambda: crf.train([("text", {})]), SettingError, "Docs or Examples"),
        (lambda: crf.train([]), SettingError, "holds no Doc"),
        (lambda: crf.train("missing.txt"), InputError, "missing.txt"),
        (lambda: crf.train("train.txt", trainer="adam"), SettingError, "one of lbfgs"),
        (lambda: crf.train("train.txt", lables=["A"]), SettingError, "no option 'lables'"),
        (lambda: crf.evaluate("dev.txt", lables=["A"]), SettingError, "no option 'lables'"),
        (lambda: crf.explain("a b", spans=(0, 1)), SettingError, "pairs"),
        (lambda: crf.save(crf.load(), "."), SettingError, "not a spaCy pipeline"),
        (lambda: crf.save("out", BLANK), SettingError, "`nlp` comes first"),
        (lambda: crf.evaluate("model", "dev.txt"), SettingError, "`data` comes first"),
        (lambda: crf.evaluate(BLANK, "dev.txt"), SettingError, "`data` comes first"),
        (lambda: crf.evaluate("dev.txt", precisions=0.9), SettingError, r"such as \[0.9\]"),
        (lambda: crf.explain(BLANK(TEXT)), SettingError, "one string, not of type Doc"),
        (lambda: crf.tag(BLANK, [TEXT]), SettingError, "strings, not of type English"),
        (lambda: list(crf.tag([BLANK(TEXT)], "model")), SettingError, "item 0 is of type Doc"),
        (lambda: crf.load("crf-products"), ModelError, "the bundled model is crf_products"),
        (lambda: crf.load(threshold="0.5"), SettingError, "one number, not '0.5'"),
        (lambda: crf.load(catalogue=["PS3"]), SettingError, "the path of a file"),
        (lambda: crf.train([BLANK(TEXT)]), SettingError, "no Doc of `data` is labelled"),
        (lambda: crf.train("train.txt", overrides={"folds": 0}), SettingError, "whole name"),
    ],
)
def test_mistakes_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("factory", ["crf_ner", "crf_ensemble", "crf_tree", "crf_products"])
def test_fit_is_initialize_and_the_first_update(factory):
    one, other = (spacy.blank("en") for _ in range(2))
    pipes = [nlp.add_pipe(factory, config={"folds": 0}) for nlp in (one, other)]
    examples = [example(one, line) for line in LINES[:30]]
    one.initialize(lambda: examples)
    one.update(examples)
    assert pipes[1].fit(example(other, line) for line in LINES[:30]) is pipes[1]
    assert pipes[0].to_bytes() == pipes[1].to_bytes()


def test_fit_starts_afresh_and_calibrates_on_dev():
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe("crf_ner", config={"folds": 0})
    pipe.fit([example(nlp, "sold at {{Costco|SHOP}}")] * 3)
    assert texts(nlp("sold at Costco")) == ["Costco"]
    pipe.fit(crf.read_corpus("train.txt"), dev=[example(nlp, line) for line in LINES[120:200]])
    assert pipe.labels == ("PRODUCT",)
    assert pipe._model.calibration.held_out.gold == "".join(LINES[120:200]).count("{{")


def test_importing_the_package_loads_no_numba():
    code = (
        "import sys, spacy, spacy_crf_products as crf, spacy_crf_products.registry;"
        "spacy.blank('en'); assert 'tag' in dir(crf) and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
