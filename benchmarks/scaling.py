"""How cost grows with the input, memory on an endless stream, threads, and the whole command."""

import gc
import random
import resource
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import spacy
from spacy.tokens import Doc

from spacy_crf_products.api.loading import load
from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
from spacy_crf_products.model.config import TrainingConfig
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.fitting import Fitting, labels_of

from . import common, peers, speed


def cost(work: Callable[[], object]) -> tuple[float, int]:
    """The best of three times, and the peak of new memory."""
    seconds = min(speed.timed(work) for _ in range(3))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def compare(what: str, small: Callable[[], object], large: Callable[[], object]) -> None:
    (time_a, peak_a), (time_b, peak_b) = cost(small), cost(large)
    print(f"ten times {what}: {time_b / time_a:.1f}x the time, {peak_b / peak_a:.1f}x the memory")


def fit(docs: list[Doc], threads: int = 1, iterations: int = 15) -> None:
    features = spacy.util.registry.resolve({"it": peers.FEATURES})["it"]
    samples = [sample_of(doc) for doc in docs]
    config = TrainingConfig(
        features, Lbfgs(max_iterations=iterations, tolerance=0), threads=threads
    )
    Fitting(config, samples, labels_of(samples)).crf()


def growth(data: Path) -> None:
    docs = speed.gold_docs(data, "es")
    compare("the corpus", partial(fit, docs[:80]), partial(fit, docs[:800]))
    nlp = load()
    text = " ".join(doc.text for doc in speed.unseen_docs(data, "cprod1", nlp))
    pipe = nlp.get_pipe("crf_products")
    short, long = (nlp.make_doc(text[:size]) for size in (100_000, 1_000_000))
    compare("the document", lambda: pipe(short.copy()), lambda: pipe(long.copy()))
    with tempfile.TemporaryDirectory() as folder:

        def index(rows: int) -> None:
            path = Path(folder, f"{rows}.txt")
            path.write_text("".join(f"Brand{i % 999} Line{i % 777} X{i}\n" for i in range(rows)))
            spacy.blank("en").add_pipe("product_linker", config={"catalogue": str(path)}).to_bytes()

        compare("the catalogue", partial(index, 5_000), partial(index, 50_000))


def speed_up(what: str, prepare: Callable[[int], Callable[[], object]]) -> None:
    """By the clock. `prepare(threads)` gives the work to be timed."""
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for n in (1, 2) * speed.REPEATS:
        work = prepare(n)
        gc.collect()
        start = time.perf_counter()
        work()
        seconds[n].append(time.perf_counter() - start)
    one, two = map(statistics.median, seconds.values())
    print(f"{what}: {one:.2f} s on one thread, {two:.2f} s on two, {one / two:.2f}x", flush=True)


def threads(data: Path) -> None:
    """Training is CRFsuite's 100 iterations, from Docs to a model. Tagging is cold."""
    for corpus in speed.LANGS:
        docs = speed.gold_docs(data, corpus)
        speed_up(f"training on {corpus}", lambda n, docs=docs: partial(fit, docs, n, 100))
    for system in ("same", "products"):

        def tagging(n: int, system: str = system) -> Callable[[], object]:
            settings = {"components.crf_ner.threads": n, "components.crf_ner.threshold": 0.2}
            nlp = spacy.load(speed.model_path(data, "cprod1", system), config=settings)
            docs = speed.unseen_docs(data, "cprod1", nlp)
            return lambda: list(nlp.pipe(docs))

        speed_up(f"tagging Docs, {system}", tagging)


def stream(data: Path) -> None:
    """20 million tokens, one in ten of them a word never seen before."""
    nlp, rng = load(), random.Random(0)
    docs = speed.unseen_docs(data, "cprod1", nlp)[:100]
    words = [token.text for doc in docs for token in doc][:10_000]
    pipe = nlp.get_pipe("crf_products")
    for step in range(2_000):
        with nlp.memory_zone():
            words[::10] = [f"w{rng.getrandbits(40):x}" for _ in words[::10]]
            found = [(e.start, e.end, e._.confidence) for e in pipe(Doc(nlp.vocab, words)).ents]
        if step % 400 == 399:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(f"after {(step + 1) // 100} million tokens: peak {peak} MB", flush=True)
    fresh = load()
    same = found == [(e.start, e.end, e._.confidence) for e in fresh(Doc(fresh.vocab, words)).ents]
    print(f"the last of them is tagged as by a fresh pipeline: {same}")


def main() -> None:
    parts = {part.__name__: part for part in (stream, growth, threads)}
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for name in args.only:
        parts[name](args.data)


if __name__ == "__main__":
    main()
