"""From raw text to mentions: `tag`, the command, one text at a time, threads and the first run.

Each job is a new process that loads its model and kernels, and then sees each text once. Times are
CPU time, except those of threads. `--old` is a checkout of an earlier release to compare with.
"""

import gc
import gzip
import json
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import spacy

import spacy_crf_products as crf
from spacy_crf_products._jit.uncompiled import always_compile
from spacy_crf_products.cli import main as command

from . import common
from .speed import timed

FOLDER = common.METRICS.resolve() / "from-text"
_FIRST = ["My Sony KDL-46EX500 came with a Galaxy S3."] * 60
# Runs under either release: CPU seconds of the bundled model on Docs from spaCy's tokenizer.
_ON_DOCS = """
import gc, json, resource, sys, time, spacy
from spacy.tokens import DocBin
nlp = spacy.blank("en"); pipe = nlp.add_pipe("crf_products")
list(nlp.pipe(["My Sony KDL-46EX500 came with a Galaxy S3."] * 200))
docs = list(DocBin().from_disk(sys.argv[1]).get_docs(nlp.vocab))
gc.collect(); start = time.process_time(); list(pipe.pipe(docs))
print(json.dumps([time.process_time() - start, resource.getrusage(0).ru_maxrss / 1024]))
"""


def lines(path: Path) -> list[str]:
    with gzip.open(path, "rt", encoding="utf8") as stream:
        return list(stream)


def records(data: Path, corpus: str) -> Path:
    """Dev, or a random million words of the unlabelled text, as plain JSON Lines."""
    path = FOLDER / f"{corpus}.jsonl"
    if not path.exists():
        rows, words = [], 0
        if corpus == "dev":
            rows = lines(data / "real-labelled/dev.jsonl.gz")
        else:
            every = [row for file in sorted(data.glob("real-text/*.gz")) for row in lines(file)]
            random.Random(0).shuffle(every)
            while words < 1_000_000:
                rows.append(every[len(rows)])
                words += len(json.loads(rows[-1])["text"].split())
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(rows), "utf8")
    return path


def texts_of(path: Path) -> list[str]:
    with path.open(encoding="utf8") as stream:
        return [json.loads(line)["text"] for line in stream]


def drain(results: Iterable[Any]) -> None:
    deque(results, maxlen=0)


def ready(nlp: Any = None) -> Any:
    always_compile()
    nlp = nlp or crf.load()
    for texts in (_FIRST, _FIRST[:1]):
        drain(nlp.pipe(texts))
        drain(crf.tag(texts, nlp))
    return nlp


def rates(path: Path) -> dict[str, float]:
    """Seconds for all the texts. Every system has a model and a vocabulary of its own."""
    texts, took = texts_of(path), {}
    nlp = ready()
    took["tag"] = timed(lambda: drain(crf.tag(texts, nlp)))
    blank = spacy.blank("en")
    took["spaCy's tokenizer"] = timed(lambda: drain(blank.pipe(texts)))
    arguments = "-q", "-o", str(FOLDER / "tagged.jsonl")
    start = min(timed(lambda: command(["tag", _FIRST[0], *arguments])) for _ in range(2))
    took["command"] = timed(lambda: command(["tag", str(path), *arguments])) - start
    ner, part = spacy.load("en_core_web_sm", enable="ner"), texts[:300]
    docs = [ner.make_doc(text) for text in part]
    share = sum(map(len, part)) / sum(map(len, texts))
    took["ner"] = timed(lambda: drain(ner.get_pipe("ner").pipe(docs))) / share
    return took | {"words": sum(len(text.split()) for text in texts)}


def agreement(path: Path) -> dict[str, float]:
    """How far `tag` is from `nlp.pipe`."""
    texts, count, unequal, largest = texts_of(path), 0, 0, 0.0
    for mentions, doc in zip(crf.tag(texts), crf.load().pipe(texts), strict=True):
        count += len(mentions)
        if [m[:3] for m in mentions] != [(e.start_char, e.end_char, e.label_) for e in doc.ents]:
            unequal += 1
            continue
        gaps = (abs(m.confidence - e._.confidence) for m, e in zip(mentions, doc.ents))
        largest = max([largest, *gaps])
    return {"mentions": count, "unequal texts": unequal, "largest gap in confidence": largest}


def single(path: Path) -> dict[str, float]:
    """Microseconds for a text of 20 to 140 characters, alone and in a batch, by turns."""
    texts, took = [text for text in texts_of(path) if 20 <= len(text) <= 140][:2000], {}
    for name in ("our tokenizer", "spaCy's tokenizer"):
        one, many = (crf.load() if name == "our tokenizer" else spacy.blank("en") for _ in "ab")
        for nlp in (one, many):
            if not nlp.pipe_names:
                nlp.add_pipe("crf_products")
            ready(nlp)
        for state in ("cold", "warm"):
            for how, results in (("alone", map(one, texts)), ("batch", many.pipe(texts))):
                seconds = timed(lambda results=results: drain(results))
                took[f"{name}, {state}, {how}"] = 1e6 * seconds / len(texts)
    return took


def threads(path: Path) -> dict[str, float]:
    """Seconds by the clock. The threads share a pipeline, and each has its share of the texts."""
    import pyarrow as pa

    texts, took = texts_of(path), {}
    jobs = {
        "tag": (list, lambda part, nlp: drain(crf.tag(part, nlp))),
        "tag_arrow": (pa.array, crf.tag_arrow),
    }
    for name, (convert, job) in jobs.items():
        for count in (2, 1, 2):  # the first round pays for the threads' memory, and is overwritten
            nlp, parts = ready(), [convert(texts[i::count]) for i in range(count)]
            job(convert(_FIRST), nlp)
            gc.collect()
            with ThreadPoolExecutor(count) as pool:
                start = time.perf_counter()
                drain(pool.map(job, parts, [nlp] * count))
                took[f"{name}, {count}"] = time.perf_counter() - start
    return took | {"load": os.getloadavg()[0]}


def child(*arguments: Any, cwd: Path | None = None, **env: str) -> tuple[bytes, Any]:
    """What a new Python process prints, and the resources that it used."""
    env = os.environ | env | ({"PYTHONPATH": str(cwd)} if cwd else {})
    words = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, cwd=cwd, env=env) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {words}")
    return printed, usage


def first_run(old: Path | None) -> dict[str, float]:
    took = {}
    for name, cwd in {"this": None, **({"old": old} if old else {})}.items():
        with tempfile.TemporaryDirectory() as empty:
            words = "-m", "spacy_crf_products", "tag", _FIRST[0]
            _, usage = child(*words, cwd=cwd, NUMBA_CACHE_DIR=empty)
        took[name] = usage.ru_utime + usage.ru_stime
    return took


def on_docs(path: Path, old: Path | None) -> dict[str, float]:
    stored, took = path.with_suffix(".spacy"), {}
    if not stored.exists():
        spacy.tokens.DocBin(["ORTH"], docs=spacy.blank("en").pipe(texts_of(path))).to_disk(stored)
    for name, cwd in {"this": None, **({"old": old} if old else {})}.items():
        printed, _ = child("-c", _ON_DOCS, stored, cwd=cwd)
        took[name], took[f"{name}, MB"] = json.loads(printed)
    return took


def memory(data: Path) -> dict[str, float]:
    """The peak in MB after each file of the unlabelled text, all through one pipeline."""
    nlp, peaks, words = ready(), {}, 0

    def texts(file: Path) -> Iterable[str]:
        nonlocal words
        with gzip.open(file, "rt", encoding="utf8") as stream:
            for line in stream:
                words += (text := json.loads(line)["text"]).count(" ") + 1
                yield text

    for file in sorted(data.glob("real-text/*.gz")):
        drain(crf.tag(texts(file), nlp))
        peaks[f"{words / 1e6:.1f} M"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return peaks


def main() -> None:
    parser = common.parser(__doc__)
    jobs = ["rates", "agreement", "single", "threads", "first_run", "on_docs", "memory"]
    parser.add_argument("--only", nargs="+", choices=jobs, default=jobs)
    parser.add_argument("--corpus", choices=["dev", "million"], default="million")
    parser.add_argument("--repeats", type=int, default=5, help="1 runs in this process")
    parser.add_argument("--old", type=Path, help="a checkout of an earlier release")
    args = parser.parse_args()
    path = records(args.data, args.corpus)
    given = {"first_run": [args.old], "on_docs": [path, args.old], "memory": [args.data]}
    for job in args.only:
        if args.repeats == 1:
            figures = globals()[job](*given.get(job, [path]))
        else:
            again = "-m", "benchmarks.from_text", *sys.argv[1:], "--only", job, "--repeats", 1
            runs = [json.loads(child(*again)[0]) for _ in range(args.repeats)]
            figures = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        (FOLDER / f"{job}-{args.corpus}.json").write_text(json.dumps(figures))
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
