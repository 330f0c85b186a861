"""The first run, `warm`, and caches that are read-only or damaged."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from numba.core import config

import spacy_crf_products as crf
from spacy_crf_products._jit import cache, kernel
from spacy_crf_products._jit.uncompiled import interpreted
from spacy_crf_products.cli import main
from spacy_crf_products.crf import posterior
from spacy_crf_products.crf.lattice import Lattice, make_chain
from spacy_crf_products.crf.scheme import Scheme
from spacy_crf_products.text import scanner
from tests.released import pipelines
from tests.support import ROOT

# Runs a command, and then prints the kernels that it compiled and the cache files that it used.
SCRIPT = """
import json, sys
from numba.core import event
from spacy_crf_products._jit.cache import KernelCache
from spacy_crf_products.cli import main

files, name = [], KernelCache._name
KernelCache._name = lambda *given: files.append(name(*given)) or files[-1]
with event.install_recorder("numba:compile") as recorder:
    for command in json.loads(sys.argv[1]):
        assert main(command) == 0
compiled = {made.data["dispatcher"].py_func.__name__ for _, made in recorder.buffer}
print(json.dumps([sorted(compiled), files]))
"""


def run(*commands, folder=None):
    env = os.environ | ({"NUMBA_CACHE_DIR": str(folder)} if folder else {})
    words = json.dumps([list(map(str, command)) for command in commands])
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, words], env=env, cwd=ROOT)
    *output, last = printed.splitlines()
    return output, *json.loads(last)


def test_a_first_sentence_is_not_compiled_for(tmp_path):
    text = "Is the <blockquote>“Galaxy S3”</blockquote> as good as [a Nexus 4](http://a.org/b)?"
    (output,), compiled, _ = run(["tag", text], folder=tmp_path)
    assert not {"_spans", "_normalize", "all_ids", "infer_sequences"} & set(compiled)
    found, (wanted,) = json.loads(output)["ents"], crf.tag([text])
    assert [entity["text"] for entity in found] == ["Galaxy S3", "Nexus 4"]
    confidences = [mention.confidence for mention in wanted]
    assert [entity["confidence"] for entity in found] == pytest.approx(confidences, abs=1e-5)


UNCOMPILED = """
import json, sys
import spacy_crf_products as crf
from spacy_crf_products._jit import uncompiled

uncompiled.allowance, (models, texts) = 10**9, json.load(sys.stdin)
print(json.dumps([list(crf.tag(texts, crf.load(model, threshold=0.01))) for model in models]))
"""


def test_every_featurizer_gives_the_same_uncompiled(tmp_path, texts):
    pipelines.restore(tmp_path)
    models = ["crf_products", str(tmp_path / "featurizers"), str(tmp_path / "products")]
    texts = [*texts[:16], 'Selling My "Canon EOS 5D" (Mark II) 😍\n\nSONY PS4; the canon is $3.50']
    printed = subprocess.check_output(
        [sys.executable, "-c", UNCOMPILED],
        input=json.dumps([models, texts]).encode(),
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")},
        cwd=ROOT,
    )
    for model, tagged in zip(models, json.loads(printed), strict=True):
        plain = [mention for own in tagged for mention in own]
        compiled = [m for own in crf.tag(texts, crf.load(model, threshold=0.01)) for m in own]
        assert [tuple(m[:4]) for m in plain] == [m[:4] for m in compiled] != []
        assert [m[4] for m in plain] == pytest.approx([m[4] for m in compiled], abs=1e-5)


def test_a_long_unlikely_sequence_does_not_underflow_uncompiled(monkeypatch):
    scheme, rows = Scheme("iob", "A"), 200
    chain = make_chain(scheme, np.diag([0, 0, 6]).astype(np.float32))
    scores = np.tile(np.array([9, *[0] * 7], np.float32), (rows, 1))
    free = np.full(rows, scheme.free, np.int32)
    lattice = Lattice(scores, np.array([[0, rows]]), free, scheme.masks())
    compiled = posterior.forward_backward(lattice, chain)
    monkeypatch.setattr(posterior, "infer_sequences", interpreted(posterior.infer_sequences))
    assert posterior.forward_backward(lattice, chain).log_z == pytest.approx(compiled.log_z)
    assert compiled.log_z == pytest.approx(9 * rows, abs=0.1)


def test_the_scanner_reads_the_same_uncompiled(odd_texts):
    @settings(max_examples=500)
    @given(odd_texts)
    def check(text):
        compiled = scanner.Scan.of([text])
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(scanner, "scan_arrays", interpreted(scanner.scan_arrays))
            plain = scanner.Scan.of([text])
        for name in ("places", "gaps", "keys"):
            assert np.array_equal(getattr(plain, name), getattr(compiled, name))

    check()


def test_after_warm_nothing_is_compiled(tmp_path, texts):
    *_, files = run(["warm"])
    (image := tmp_path / "image" / "spacy_crf_products").mkdir(parents=True)
    for path in (folder / name for folder in cache.folders() for name in set(files)):
        if path.exists():
            shutil.copy(path, image)
    posts, shop, labelled = tmp_path / "posts.txt", tmp_path / "shop.csv", tmp_path / "few.txt"
    posts.write_text("\n".join(texts), "utf8")
    shop.write_text("id,name,brand\n1,Galaxy S3 16GB,Samsung\n2,Civic,Honda\n")
    lines = (ROOT / "assets/text/dev.txt").read_text("utf8").splitlines(keepends=True)
    labelled.write_text("".join(lines[:40]), "utf8")
    commands = (
        ["tag", posts, "--catalogue", shop],
        ["train", labelled, "-o", tmp_path / "model"],
        ["tag", posts, "--model", tmp_path / "model"],
        ["tag", posts, "--labels", "BRAND"],
    )
    assert run(*commands, folder=image.parent)[1] == []


def double(x):
    return 2 * x


def hits():
    made = kernel(double)
    assert made(21) == 42
    return len(made.stats.cache_hits)


@pytest.mark.parametrize(
    "damage", [lambda old: old[:100], lambda old: b"", lambda old: old[:-900] + bytes(900)]
)
def test_a_damaged_file_is_rebuilt(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    assert [hits(), hits()] == [0, 1]
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [hits(), hits()] == [0, 1]


def test_no_cache_outlives_an_uninstall_inside_the_package(monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", "")
    package = ROOT / "spacy_crf_products"
    assert [folder.is_relative_to(package) for folder in cache.folders()] == [False, False]


def test_a_read_only_cache_is_used(tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "warmed"))
    assert hits() == 0
    monkeypatch.setattr(cache.Path, "write_bytes", refuse)  # a folder's mode would not stop root
    assert hits() == 1
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "empty"))
    assert [hits(), hits()] == [0, 0]
    assert main(["warm"]) == 1
    assert "name a folder in NUMBA_CACHE_DIR" in capsys.readouterr().err
