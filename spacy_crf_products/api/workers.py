"""Running a pipeline over a stream of texts in bounded memory, in one process or several."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spacy.attrs import IDS
from spacy.language import Language

from ..corpora.texts import Item
from ..corpora.writers import WRITERS, entity_dict
from ..errors import CrfProductsError, ModelError
from ..text.language import NOT_ENGLISH, LanguageWatch
from ..text.mentions import Mention, Mentions
from .catalogue import LinkCounts
from .loading import Model, is_bundled, load

if TYPE_CHECKING:
    from spacy.tokens import Doc

    from ..pipeline.product_linker import ProductLinker

_BATCH_CHARACTERS = 500_000
_NEW_STRINGS = 500_000  # how far the vocabulary may grow before the pipeline is loaded afresh
# All that the bundled model and the writers read of a word's entry in the vocabulary. Working out
# the other attributes of new words takes almost half of the tokenizer's time.
_LEXICAL = ("LOWER", "NORM", "IS_SPACE", "LANG")


class Result(NamedTuple):
    chunk: Any  # for the writer; without a format, each text's mentions
    texts: int
    entities: int
    links: LinkCounts


def _file_stamps(model: Model) -> list[tuple[Path, int]]:
    files = [] if isinstance(model, Language) else sorted(Path(model).rglob("config.cfg"))
    return [(file, file.stat().st_mtime_ns) for file in files]


def mentions_of(doc: "Doc", text: str | None = None) -> list[Mention]:
    found = [Mention(**entity_dict(span)) for span in doc.ents]
    return Mentions(found, doc.text if text is None else text)


class BatchTagger:
    """Tags a batch and encodes it, so that no Doc has to leave its process.

    A pipeline keeps every word that it sees, so now and then it is dropped and loaded again.
    `nlp.memory_zone()` is no substitute: the vocabulary's hash tables still grow with each word
    that passes through, and the tokenizer caches nothing inside a zone.
    A pipeline that is given as an object is the caller's: it is neither changed nor reloaded.
    Any other is opened by `load` with the `options`.
    """

    def __init__(
        self,
        model: Model,
        options: Mapping[str, Any] | None = None,
        format: str | None = None,
        linker: "ProductLinker | None" = None,
    ) -> None:
        self.model, self.options, self.format, self.linker = model, options, format, linker
        self._stamps = _file_stamps(model)
        self._load()

    def _load(self) -> None:
        if isinstance(self.model, Language):
            self.nlp, self._string_limit = self.model, sys.maxsize
            return
        self.nlp = load(self.model, **self.options or {})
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
        if self.format is None:
            chunk: Any = [mentions_of(doc, item.text) for doc, item in zip(docs, batch)]
        else:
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


def _start_worker(*settings: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it and ends the pool
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # not the handler that a fork inherits
    warnings.filterwarnings("ignore", NOT_ENGLISH)  # the parent says it, once
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if not _worker:  # a forked worker has inherited the parent's
        _worker["tagger"] = BatchTagger(*settings)


def _work(batch: list[Item]) -> Result:
    return _worker["tagger"](batch)


class Workers:
    """Maps a BatchTagger over batches in order, with at most two batches a process under way."""

    def __init__(self, tagger: BatchTagger, pool: ProcessPoolExecutor | None, count: int) -> None:
        self.tagger, self.pool, self.count = tagger, pool, count

    def _watched(self, work: Iterable[list[Item]]) -> Iterator[list[Item]]:
        watches = [getattr(pipe, "_language", None) for _, pipe in self.tagger.nlp.pipeline]
        for batch in work:
            for watch in watches:
                if isinstance(watch, LanguageWatch):
                    watch.see(batch, lambda item: item.text)
            yield batch

    def map(self, work: Iterable[list[Item]]) -> Iterator[Result]:
        work = self._watched(work)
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
def workers(tagger: BatchTagger, count: int) -> Iterator[Workers]:
    if count == 1:
        yield Workers(tagger, None, 1)
        return
    tagger.nlp("A first text compiles or loads the kernels once, not once a worker.")
    if tagger.linker:
        tagger.linker._ready.link(["Likewise 1"])
    _worker["tagger"] = tagger
    sys.stdout.flush()
    settings = tagger.model, tagger.options, tagger.format, tagger.linker
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=settings)
    try:
        pool.submit(int).result()  # fork now, before the progress bar has a thread
        yield Workers(tagger, pool, count)
    finally:
        pool.shutdown(cancel_futures=True)
        _worker.clear()
