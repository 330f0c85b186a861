"""Running a pipeline over a stream of texts in bounded memory, in one process or several."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spacy.attrs import IDS

from ..corpora.texts import Item
from ..corpora.writers import WRITERS
from ..errors import CrfProductsError, ModelError
from ._catalogue import LinkCounts
from ._models import is_bundled, load_model

if TYPE_CHECKING:
    from spacy.tokens import Doc

    from ..pipeline.product_linker import ProductLinker

_BATCH_CHARACTERS = 500_000
_NEW_STRINGS = 500_000  # how far the vocabulary may grow before the pipeline is loaded afresh
# All that the bundled model and the writers read of a word's entry in the vocabulary. Working out
# the other attributes of new words takes almost half of the tokenizer's time.
_LEXICAL = ("LOWER", "NORM", "IS_SPACE", "LANG")


class Result(NamedTuple):
    chunk: Any  # for the writer
    texts: int
    entities: int
    links: LinkCounts


def _file_stamps(model: str | None) -> list[tuple[Path, int]]:
    files = sorted(Path(model).rglob("config.cfg")) if model else []
    return [(file, file.stat().st_mtime_ns) for file in files]


class BatchTagger:
    """Tags a batch and encodes it, so that no Doc has to leave its process.

    A pipeline keeps every word that it sees, so now and then it is dropped and loaded again.
    `nlp.memory_zone()` is no substitute: the vocabulary's hash tables still grow with each word
    that passes through, and the tokenizer caches nothing inside a zone.
    """

    def __init__(
        self,
        model: str | None,
        threshold: float | None,
        format: str,
        linker: "ProductLinker | None" = None,
    ) -> None:
        self.model, self.threshold, self.format, self.linker = model, threshold, format, linker
        self._stamps = _file_stamps(model)
        self._load()

    def _load(self) -> None:
        self.nlp = load_model(self.model, self.threshold)
        if is_bundled(self.model):
            vocab: Any = self.nlp.vocab
            vocab.lex_attr_getters = {i: vocab.lex_attr_getters[i] for i in map(IDS.get, _LEXICAL)}
        self._string_limit = len(self.nlp.vocab.strings) + _NEW_STRINGS

    def docs(self, batch: list[Item]) -> "list[Doc]":
        if len(self.nlp.vocab.strings) > self._string_limit:
            if _file_stamps(self.model) != self._stamps:
                raise ModelError(f"{self.model} was saved again while it was in use")
            del self.nlp
            gc.collect()
            self._load()
        return list(self.nlp.pipe(item.to_doc(self.nlp) for item in batch))

    def __call__(self, batch: list[Item]) -> Result:
        docs = self.docs(batch)
        links = LinkCounts.of(self.linker, docs) if self.linker else LinkCounts()
        chunk = WRITERS[self.format].encode(zip(docs, (item.fields for item in batch)))
        return Result(chunk, len(docs), sum(len(doc.ents) for doc in docs), links)


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    batch: list[Item] = []
    characters = 0
    for item in items:
        batch.append(item)
        characters += len(item.text)
        if len(batch) >= size or characters >= _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


_worker: dict[str, BatchTagger] = {}


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(
    model: str | None, threshold: float | None, format: str, linker: "ProductLinker | None"
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it and ends the pool
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if not _worker:  # a forked worker has inherited the parent's
        _worker["tagger"] = BatchTagger(model, threshold, format, linker)


def _work(batch: list[Item]) -> Result:
    return _worker["tagger"](batch)


class Workers:
    """Maps a BatchTagger over batches in order, with at most two batches a process under way."""

    def __init__(self, tagger: BatchTagger, pool: ProcessPoolExecutor | None, count: int) -> None:
        self.tagger, self.pool, self.count = tagger, pool, count

    def map(self, work: Iterable[list[Item]]) -> Iterator[Result]:
        if self.pool is None:
            yield from map(self.tagger, work)
            return
        pending: deque[Future[Result]] = deque()
        try:
            for batch in work:
                pending.append(self.pool.submit(_work, batch))
                if len(pending) >= 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenProcessPool:
            raise CrfProductsError("a worker process died, perhaps for lack of memory") from None


@contextmanager
def workers(
    model: str | None,
    threshold: float | None,
    format: str,
    count: int,
    linker: "ProductLinker | None" = None,
) -> Iterator[Workers]:
    tagger = BatchTagger(model, threshold, format, linker)
    if count == 1:
        yield Workers(tagger, None, 1)
        return
    tagger.nlp("A first text compiles or loads the kernels once, not once a worker.")
    if linker:
        linker._ready.link(["Likewise 1"])
    _worker["tagger"] = tagger
    sys.stdout.flush()
    pool = ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(model, threshold, format, linker)
    )
    try:
        pool.submit(int).result()  # fork now, before the progress bar has a thread
        yield Workers(tagger, pool, count)
    finally:
        pool.shutdown(cancel_futures=True)
        _worker.clear()
