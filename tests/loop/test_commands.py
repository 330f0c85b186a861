"""`suggest` and `evaluate --folds`, on posts whose names follow a pattern."""

import json
import random
from pathlib import Path

import pytest
import spacy
import srsly

from spacy_crf_products.api.loading import load
from spacy_crf_products.cli import main
from spacy_crf_products.corpora import read_records
from spacy_crf_products.errors import SettingError

QUICK = ["--config", "ner", "--set", "components.crf_ner.folds=0"]
FILLER = "but then again we never really liked how slow that old thing was on cold days"


def post(seed):
    rng, words = random.Random(seed), FILLER.split()
    name = f"{rng.choice(['Nexus', 'Lumia', 'Xperia'])} {rng.randrange(100)}"
    return f"{' '.join(rng.sample(words, 6))} my {{{{{name}}}}} {' '.join(rng.sample(words, 6))}"


def bare(marked):
    return marked.replace("{{", "").replace("}}", "")


def write(path, lines):
    Path(path).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    write(folder / "train.txt", map(post, range(40)))
    assert main(["train", str(folder / "train.txt"), "-o", str(folder / "out"), *QUICK]) == 0
    return str(folder / "out")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def posts():
    texts = [bare(post(seed)) for seed in range(100, 130)]
    texts[17] = "\N{GRINNING FACE} slow days on Zune 30 again"
    srsly.write_jsonl("posts.jsonl", [{"id": i, "body": t} for i, t in enumerate(texts * 2)])
    return texts


def suggest(model, *flags):
    return main(["suggest", "posts.jsonl", "--text-field", "body", "--model", model, *flags])


@pytest.mark.parametrize("output", ["next.jsonl", "next.json", "next.spacy"])
def test_suggestions_are_marked_and_read_back_and_can_be_excluded(model, posts, output, capsys):
    assert suggest(model, "-n", "5", "-o", output) == 0
    records = list(read_records(output))
    assert records[0].text == posts[17]
    assert records[0].id == 17
    nlp = spacy.load(model)
    for record in records:
        found = [(e.start_char, e.end_char, e.label_) for e in nlp(record.text).ents]
        assert [span[:3] for span in record.spans] == found
    assert sum(len(record.spans) for record in records) >= 4
    assert suggest(model, "--exclude", output, "-o", "rest.jsonl") == 0
    rest = [task["text"] for task in srsly.read_jsonl("rest.jsonl")]
    assert sorted(rest + [record.text for record in records]) == sorted(posts)
    assert "Chose 25 of 60 texts; the rest are" in capsys.readouterr().err


def test_a_folder_of_labelled_skipped_and_plain_texts_is_excluded(model, posts, capsys):
    Path("done").mkdir()
    write("done/inline.txt", [post(100)])
    write("done/plain.txt", [posts[1]])
    srsly.write_jsonl("done/prodigy.jsonl", [{"text": posts[2], "answer": "ignore"}])
    srsly.write_jsonl("done/raw.jsonl", [{"body": posts[3]}])
    assert suggest(model, "--exclude", "done") == 0
    tasks = map(json.loads, capsys.readouterr().out.splitlines())
    assert sorted(task["text"] for task in tasks) == sorted(posts[4:])


def test_processes_change_nothing(model, posts):
    assert suggest(model, "-n", "9", "-o", "one.jsonl") == 0
    assert suggest(model, "-n", "9", "-o", "two.jsonl", "--n-process", "2") == 0
    assert Path("one.jsonl").read_bytes() == Path("two.jsonl").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-n", "0"], "-n must be 1 or more"),
        (["-o", "posts.jsonl"], "named twice"),
        (["--exclude", "gone.jsonl"], "gone.jsonl: no such file"),
        (["--text-field", "title", "-o", "next.jsonl"], "posts.jsonl, line 1"),
        (["--exclude", "-"], "not standard input"),
        (["--model", "blank"], "gives a confidence"),
    ],
)
def test_suggest_refuses(model, posts, flags, message, capsys):
    spacy.blank("xx").to_disk("blank")
    assert suggest(model, *flags) == 1
    assert message in capsys.readouterr().err
    assert not Path("next.jsonl").exists()


def test_the_threshold_flag_leaves_a_linker_alone(model):
    nlp = spacy.load(model)
    nlp.add_pipe("entity_linker", config={"threshold": 0.9})
    nlp.to_disk("linked")
    loaded = load("linked", threshold=0.2)
    assert [pipe.threshold for _, pipe in loaded.pipeline] == [0.2, 0.9]
    nlp.remove_pipe("crf_ner")
    nlp.to_disk("linked")
    with pytest.raises(SettingError, match="has a threshold"):
        load("linked", threshold=0.2)


def evaluate(capsys, *flags):
    assert main(["evaluate", "data.txt", "--folds", "3", "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_folds_find_the_label_that_was_left_out(capsys):
    lines = [post(seed) for seed in range(45)]
    lines[6] = bare(lines[6])
    write("data.txt", lines)
    result = evaluate(capsys, *QUICK, "--report", "report.html")
    assert (result["folds"], result["documents"], result["exact"]["gold"]) == (3, 45, 44)
    (suspect,) = result["suspects"]
    assert (suspect["kind"], suspect["path"], suspect["line"]) == ("unlabelled", "data.txt", 7)
    assert f"{{{{{suspect['predicted']['text']}}}}}" in post(6)
    assert "data.txt, line 7" in Path("report.html").read_text(encoding="utf-8")


def test_a_misaligned_label_is_reported_once_by_its_own_line(capsys, caplog):
    write("data.txt", [*map(post, range(9)), "two {{Zune}}s"])
    evaluate(capsys, *QUICK)
    (message,) = (message for message in caplog.messages if "misaligned" in message)
    assert message.startswith("data.txt, line 10")


def test_no_fold_sees_the_texts_that_it_is_scored_on(capsys):
    write(
        "data.txt", [f"a {{{{name{i}}}}} b" for i in range(12)] * 2 + ["{{same}} c", "{{same}} d"]
    )
    Path("lookup.cfg").write_text(
        '[nlp]\nlang = "xx"\npipeline = ["mention_lookup"]\n'
        '[components]\n[components.mention_lookup]\nfactory = "mention_lookup"\n'
        "[training]\nmax_epochs = 1\n"
    )
    assert evaluate(capsys, "--config", "lookup.cfg", "--folds", "14")["exact"]["right"] == 2


def test_the_config_reads_the_data_and_maps_its_labels_once(capsys):
    write("data.txt", map(post, range(30)))
    Path("swap.cfg").write_text(
        '[nlp]\nlang = "xx"\npipeline = ["crf_ner"]\n'
        '[components]\n[components.crf_ner]\nfactory = "crf_ner"\nfolds = 0\n'
        '[corpora]\n[corpora.train]\n@readers = "crf_products.Corpus.v1"\npath = null\n'
        'label_map = {"PRODUCT": "PHONE", "PHONE": "OTHER"}\n[training]\nmax_epochs = 1\n'
    )
    result = evaluate(capsys, "--config", "swap.cfg", "--threshold", "0.3")
    assert list(result["labels"]) == ["PHONE"]
    assert result["exact"]["right"] == 30
    assert result["thresholds"] == {"crf_ner": 0.3}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["data.txt", "--folds", "1"], "2 or more"),
        (["data.txt", "--folds", "9"], "at least 9 different documents"),
        (["out", "data.txt", "--folds", "2"], "trains its own models"),
        (["data.txt", "--config", "ner"], "--config is for"),
        (["data.txt", "--folds", "2", "--train", "data.txt"], "cannot be combined"),
        (["data.txt", "--folds", "2", "--dev", "data.txt"], "must be held out"),
        (["data.txt", "--folds", "2", "--threshold", "2"], "from 0 to 1"),
        (["data.txt", "--folds", "2", "--lang", "zz"], "config cannot be used"),
    ],
)
def test_folds_refuse(flags, message, capsys):
    write("data.txt", map(post, range(4)))
    assert main(["evaluate", *flags]) == 1
    assert message in capsys.readouterr().err
