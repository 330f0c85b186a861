import gzip
import io
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from spacy.language import Language
from spacy.tokens import Doc, DocBin, Span

from spacy_crf_products.api import workers
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.cli import main
from spacy_crf_products.corpora import records
from spacy_crf_products.corpora.texts import Item
from spacy_crf_products.errors import ModelError

PS3 = {"start": 3, "end": 6, "label": "PRODUCT", "text": "PS3", "confidence": None}


class Thresholded:
    threshold = 0.5

    def __call__(self, doc):
        doc.ents = [Span(doc, 0, 1, "X")] if self.threshold < 0.4 else []
        return doc


Language.factory("test_thresholded", func=lambda nlp, name: Thresholded())


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    nlp = blank_pipeline()
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "PRODUCT", "pattern": "PS3"}])
    folder = tmp_path_factory.mktemp("model")
    nlp.to_disk(folder)
    return str(folder)


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command and return (output, messages)."""

    def run(*args, stdin=b"", code=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        status = main([str(arg) for arg in args])
        captured = capsys.readouterr()
        assert status == code, captured.err
        return captured

    return run


@pytest.fixture
def tag(run, model):
    def tag(*args, **settings):
        out = run("tag", *args, "--model", model, **settings).out
        return [json.loads(line) for line in out.splitlines()]

    return tag


def test_text_from_arguments_files_and_standard_input(tag, save):
    one = {"text": "my PS3", "ents": [PS3]}
    assert tag("my PS3") == [one]
    assert tag(save("a.txt", "my PS3\r\n\r\n")) == [one, {"text": "", "ents": []}]
    assert tag("-", stdin=gzip.compress("my PS3\n".encode("utf-16"))) == [one]
    assert tag("-", stdin=b'{"text": "my PS3"}\n') == [one]
    assert tag("-", stdin=b"id,text\n1,my PS3\n") == [{"id": "1", **one}]
    assert tag(save("b", "my PS3\nok"), "--format", "document")[0]["text"] == "my PS3\nok"


def test_other_fields_and_their_order_are_kept(tag, save):
    given = {"z": [1.5], "Body": "my PS3", "a": {"b": None}, "cut": "\ud83d"}
    (tagged,) = tag(save("a.jsonl", [given]))
    assert list(tagged.items()) == [*given.items(), ("ents", [PS3])]
    assert tag(save("a.jsonl", [{"a": {"b": "my PS3"}}]), "--text-field", "a.b")[0]["ents"] == [PS3]
    assert tag(save("a.csv", "Posts\n\nNo;Text\n007;my PS3\n")) == [
        {"No": "007", "Text": "my PS3", "ents": [PS3]}
    ]


def test_a_late_field_gets_a_column(tag, save, tmp_path):
    path = save("a.jsonl", [{"text": "my PS3"}, {"text": "b", "late": 1}])
    tag(path, "-o", tmp_path / "out.tsv", "--batch-size", 1)
    assert [(row["text"], row["late"]) for row in tag(tmp_path / "out.tsv")] == [
        ("my PS3", ""),
        ("b", "1"),
    ]


def test_a_docbin_keeps_its_tokens(tag, nlp, save, load, tmp_path):
    doc = Doc(
        nlp.vocab,
        ["a/b", "PS3"],
        [True, False],
        tags=["X", "Y"],
        ents=["B-OLD", "O"],
        user_data={"id": 4},
    )
    path = save("a.spacy", DocBin(docs=[doc], store_user_data=True).to_bytes())
    tag(path, "-o", tmp_path / "b.spacy")
    found = load(tmp_path / "b.spacy", own_tokens=True)
    assert [(t.text, t.tag_) for t in found.docs[0]] == [("a/b", "X"), ("PS3", "Y")]
    assert (found.ents, found.docs[0].user_data["id"]) == ([("PS3", "PRODUCT")], 4)


@pytest.mark.extra
def test_parquet(tag, run, model, save, tmp_path):
    from datetime import date

    arrow = pytest.importorskip("pyarrow", reason="needs the parquet extra")
    columns = {"day": [date(2024, 1, 2)] * 2, "x": [float("nan"), 1.0], "text": ["my PS3", None]}
    pytest.importorskip("pyarrow.parquet").write_table(arrow.table(columns), tmp_path / "a.parquet")
    assert tag(tmp_path / "a.parquet") == [
        {"day": "2024-01-02", "x": None, "text": "my PS3", "ents": [PS3]},
        {"day": "2024-01-02", "x": 1.0, "text": None, "ents": []},
    ]
    assert "as Parquet" in run("tag", save("b.parquet", "no"), "--model", model, code=1).err


def test_a_terminal_gets_highlights_and_no_escape_code_of_the_text(run, model, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "")
    out = run("tag", "\033[2J PS3", "--model", model).out
    assert "\033[1;36mPS3" in out and "\033[2J" not in out
    monkeypatch.setenv("NO_COLOR", "1")
    assert run("tag", "my PS3", "--model", model).out == "my [PS3 | PRODUCT]\n"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_several_processes_keep_the_order(tag, model, save, method):
    if method == "fork" and not hasattr(os, "fork"):
        pytest.skip("this system cannot fork")
    path = save("a.txt", "".join(f"{i} PS3\n" for i in range(50)))
    code = f"import multiprocessing as m; m.set_start_method({method!r})\n"
    code += "from spacy_crf_products.cli import main; raise SystemExit(main())"
    args = ["tag", path, "--model", model, "--n-process", "2", "--batch-size", "3"]
    done = subprocess.run([sys.executable, "-c", code, *args], capture_output=True, check=True)
    assert [json.loads(line) for line in done.stdout.splitlines()] == tag(path)


def test_the_vocabulary_stops_growing(model, monkeypatch):
    monkeypatch.setattr(workers, "_NEW_STRINGS", 50)
    tagger, sizes = workers.BatchTagger(model, None, "docbin"), []
    for batch in range(3):
        items = [Item(f"w{batch}x{i} PS3", {}, "a", i) for i in range(60)]
        result = tagger(items)
        sizes.append(len(tagger.nlp.vocab.strings))
    assert len(set(sizes)) == 1 and result.entities == 60
    assert next(result.chunk.get_docs(tagger.nlp.vocab)).text == "w2x0 PS3"
    os.utime(f"{model}/config.cfg", (1, 1))
    with pytest.raises(ModelError, match="saved again"):
        tagger(items)


def test_a_second_run_over_shards_does_only_what_is_left(run, model, save, tmp_path):
    save("in/a.txt", "my PS3\n")
    save("in/b.jsonl", "{broken\n")
    save("in/sub/c.csv.gz", gzip.compress(b"text\nmy PS3\n"))
    out = tmp_path / "out"
    args = ["tag", tmp_path / "in", "-o", out, "--model", model]
    assert "b.jsonl, line 1" in run(*args, code=1).err
    assert sorted(path.name for path in out.iterdir()) == [".crf-products.json", "a.jsonl"]
    first = (out / "a.jsonl").stat().st_ino
    save("in/b.jsonl", [{"text": "mended"}])
    assert "skipped 1 finished of 3" in run(*args).err
    assert (out / "a.jsonl").stat().st_ino == first
    assert json.loads(gzip.decompress((out / "sub/c.jsonl.gz").read_bytes()))["ents"] == [PS3]
    later = (out / "a.jsonl").stat().st_mtime + 5
    os.utime(save("in/a.txt", "changed\n"), (later, later))
    assert "skipped 2 finished of 3" in run(*args).err
    assert "changed" in (out / "a.jsonl").read_text()
    assert "other settings" in run(*args, "--to", "prodigy", code=1).err
    assert "skipped" not in run(*args, "--to", "prodigy", "--overwrite").err


def test_the_threshold_reaches_the_component(run, tmp_path):
    nlp = blank_pipeline()
    nlp.add_pipe("test_thresholded")
    nlp.to_disk(tmp_path)
    args = ["tag", "a", "--model", tmp_path, "--to", "text"]
    assert (run(*args).out, run(*args, "--threshold", 0.2).out) == ("a\n", "[a | X]\n")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["absent.jsonl"], "no such file"),
        (["a", "--threshold", "0.5"], "has a threshold"),
        (["a", "--threshold", "nan"], "from 0 to 1"),
        (["a", "-o", "out.xlsx"], "choose --to"),
        (["a", "--model", "absent"], "neither a folder"),
        (["a", "--model", "numpy"], "neither a folder"),
        (["a", "--model", "."], "not a spaCy pipeline"),
        (["-", "--format", "jsonl"], "line 1: the text could be in 'title' or 'body'"),
    ],
)
def test_mistakes_get_a_message(run, model, args, cause):
    assert (
        cause in run("tag", "--model", model, *args, stdin=b'{"title": "", "body": ""}', code=1).err
    )


def test_an_overlong_text_is_refused(run, model, save):
    path = save("a.jsonl", [{"text": "a" * (records.MAX_DOCUMENT + 1), "ents": []}])
    for command in ["tag", path, "--model", model], ["convert", path]:
        assert "line 1: the text has over" in run(*command, code=1).err


def test_a_failed_run_leaves_the_old_output(run, model, save):
    path, out = (
        save("a.jsonl", '{"text": "a", "ents": []}\n' * 700 + "{oops\n"),
        save("out.jsonl", "old"),
    )
    for command in ["tag", path, "--model", model, "--batch-size", 1], ["convert", path]:
        assert "line 701" in run(*command, "-o", out, code=1).err
        assert out.read_text() == "old"
        assert "named twice" in run(*command, "-o", path, code=1).err


def test_a_result_is_not_read_as_input_of_the_next_run(run, model, save, tmp_path):
    save("a.txt", "my PS3\n")
    args = ["tag", tmp_path, "-o", tmp_path / "all.jsonl", "--model", model]
    assert "1 text, 1 entity" in run(*args).err
    assert "named twice" in run(*args, code=1).err


def test_convert_reports_and_splits(run, save, load, tmp_path):
    rows = [{"id": i, "text": f"my PS3s {i}", "label": [[3, 6 + bool(i), "p"]]} for i in range(10)]
    train, dev = tmp_path / "train.spacy", tmp_path / "dev.conll"
    path = save("a.jsonl", rows)
    err = run("convert", path, "-o", train, "--dev", dev, "--label-map", "p=PRODUCT").err
    assert f"{path}, line 1: misaligned: PRODUCT 'PS3' at 3-6" in err and "widened to 'PS3s'" in err
    assert "8 documents, 8 entities from 8 mentions" in err and "problems: 1 misaligned" in err
    ids = [doc.user_data["id"] for part in (train, dev) for doc in load(part).docs]
    assert sorted(ids) == list(range(10))


def test_convert_from_standard_input(run):
    assert json.loads(run("convert", "-", stdin=b"my O\nPS3 B-PRODUCT\n").out)["ents"] == [PS3]
    assert "-, line 2" in run("convert", "-", stdin=b"{{a}}\n{{b\n", code=1).err


@pytest.mark.parametrize(
    "name",
    [
        "a.jsnol",
        "a.cvs",
        "notes.docx",
        "old reviews 2.csv",
        "a.csv.xz",
        "dumps/may",
        r"D:\My Data\may",
        r"in\may",
    ],
)
def test_a_missing_file_is_not_tagged_as_a_text(run, name):
    assert "no such file" in run("tag", name, code=1).err


def test_a_name_without_its_extension_is_not_tagged(run, save, monkeypatch):
    monkeypatch.chdir(save("Reviews.csv", "text\nmy PS3\n").parent)
    assert "Reviews: no such file" in run("tag", "Reviews", code=1).err


def test_texts_that_look_a_little_like_files(tag):
    texts = ["PS3/PS4", "Paint.NET", "Amazon.com", "I saved it as notes.txt", "and/or", "Node.js"]
    texts += ["PS3 review at a.com/ps3.html", "https://a.com/ps3.pdf"]
    assert [row["text"] for row in tag(*texts)] == texts


def test_skipping_bad_rows_and_files(run, model, save, tmp_path):
    save("in/a.jsonl", '{"text": "my PS3"}\n{"text": "cut\n{"text": "ok"}\n')
    save("in/b.jpg", b"\xff\xd8\xff\xe0")
    save("in/shop=x/c.txt", "ma PS3 zażółć".encode("cp1250"))
    args = [
        "tag",
        tmp_path / "in",
        "--model",
        model,
        "--encoding",
        "cp1250",
        "-o",
        tmp_path / "out",
    ]
    assert "a.jsonl, line 2: invalid JSON" in (err := run(*args, code=1).err)
    assert "--skip-bad-rows" in err
    err = run(*args, "--skip-bad-rows").err
    assert "a.jsonl, line 2" in err and "b.jpg: this is not text but an image" in err
    assert err.endswith("skipped 1 bad row and 1 bad file\n")
    first, last = (path.read_text("utf8") for path in sorted(tmp_path.glob("out/**/*.jsonl")))
    assert first.count("\n") == 2
    assert json.loads(last) == {"text": "ma PS3 zażółć", "shop": "x", "ents": [PS3]}
    hopeless = save("d.jsonl", [{"id": 1}])
    assert "every row" in run("tag", hopeless, "--model", model, "--skip-bad-rows", code=1).err


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_sigterm_leaves_nothing_behind(model, tmp_path):
    command = [sys.executable, "-m", "spacy_crf_products", "tag", "-", "--model", model]
    with subprocess.Popen([*command, "-o", tmp_path / "a.jsonl"], stdin=subprocess.PIPE) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert not any(tmp_path.iterdir())


def test_output_that_windows_redirects_is_utf8(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["explain", "my Wii → Ω 🙂", "--span", "Wii → Ω"]) == 0
    assert "Wii → Ω" in stream.buffer.getvalue().decode()
