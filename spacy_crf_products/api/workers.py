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
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from spacy.attrs import IDS
from spacy.language import Language

from .._jit.uncompiled import always_compile
from ..corpora import arrow
from ..corpora.texts import Item
from ..corpora.writers import WRITERS, Plain, entity_dict, mention_dict
from ..errors import CrfProductsError, InputError, ModelError
from ..pipeline.sources import BUNDLED
from ..text.language import NOT_ENGLISH, LanguageWatch
from ..text.mentions import Mention, Mentions
from ..text.tokens import NeedsDocs
from .catalogue import LinkCounts, lend_linker
from .direct import DirectTagger, as_columns
from .loading import Model, is_bundled, load

if TYPE_CHECKING:
    from spacy.tokens import Doc

    from ..pipeline.product_linker import ProductLinker

_Text = TypeVar("_Text", Item, str)
BATCH_CHARACTERS = 500_000
_NEW_STRINGS = 500_000  # how far the vocabulary may grow before the pipeline is loaded afresh
# All that the bundled model and the writers read of a word's entry in the vocabulary. Working out
# the other attributes of new words takes almost half of the tokenizer's time.
_LEXICAL = ("LOWER", "NORM", "IS_SPACE", "LANG")


class Result(NamedTuple):
    chunk: Any  # for the writer; without a format, each text's mentions
    texts: int
    entities: int
    links: LinkCounts


class Column(NamedTuple):
    """A batch that is an Arrow array of strings. Its result's chunk is one of mentions."""

    texts: Any
    path: str
    first: int  # the row that it starts at, from 0

    def items(self) -> list[Item]:
        texts = enumerate(self.texts.to_pylist(), self.first + 1)
        return [Item(text or "", {}, f"{self.path}, row {row}", None) for row, text in texts]


class Strings(NamedTuple):
    """A batch of bare texts. Its result's chunk is each one's mentions."""

    texts: list[str]
    first: int  # the number of the first in its stream

    def items(self) -> list[Item]:
        texts = enumerate(self.texts, self.first)
        return [Item(text, {}, f"texts[{number}]", None) for number, text in texts]


Batch = list[Item] | Column | Strings


def _file_stamps(model: Model) -> list[tuple[Path, int]]:
    files = [] if isinstance(model, Language) else sorted(Path(model).rglob("config.cfg"))
    return [(file, file.stat().st_mtime_ns) for file in files]


def mentions_of(doc: "Doc", text: str | None = None) -> list[Mention]:
    found = [Mention(**entity_dict(span)) for span in doc.ents]
    return Mentions(found, doc.text if text is None else text)


class BatchTagger:
    """Tags a batch and encodes it, so that no Doc has to leave its process. Docs are made only if
    the pipeline, the linker, the input or the format needs them.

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
        self._needs_docs = linker is not None
        self._load()

    def _load(self) -> None:
        if isinstance(self.model, Language):
            self.nlp, self._string_limit = self.model, sys.maxsize
            return
        self.nlp = load(self.model, **self.options or {})
        if is_bundled(self.model):
            lend_linker(self.nlp, self.linker)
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

    def _direct(self) -> DirectTagger | None:
        return None if self._needs_docs else DirectTagger.of(self.nlp)

    def _found(self, texts: list[str]) -> list[list[Mention]] | None:
        """None if it takes Docs, be it only to refuse a text that is too long."""
        direct, longest = self._direct(), max(map(len, texts), default=0)
        return direct.mentions(texts) if direct and longest <= self.nlp.max_length else None

    def _without_docs(self, batch: list[Item]) -> Result | None:
        encode = None if self.format is None else WRITERS[self.format].encode_plain
        texts = [item.text for item in batch if item.tokenized is None]
        if (self.format and not encode) or len(texts) < len(batch):
            return None
        if (found := self._found(texts)) is None:
            return None
        chunk: Any = found
        if encode:
            listed = (list(map(mention_dict, own)) for own in found)
            chunk = encode(map(Plain, texts, (item.fields for item in batch), listed))
        return Result(chunk, len(batch), sum(map(len, found)), LinkCounts())

    def _with_docs(self, batch: list[Item], format: str | None) -> Result:
        docs = self.docs(batch)
        links = LinkCounts.of(self.linker, docs) if self.linker else LinkCounts()
        if format is None:
            chunk: Any = [mentions_of(doc, item.text) for doc, item in zip(docs, batch)]
        else:
            chunk = WRITERS[format].encode(zip(docs, (item.fields for item in batch)))
        return Result(chunk, len(docs), sum(len(doc.ents) for doc in docs), links)

    def _column(self, batch: Column) -> Result:
        try:
            joined, starts = arrow.joined_strings(batch.texts)
        except UnicodeDecodeError:
            rows = f"rows {batch.first + 1} to {batch.first + len(batch.texts)}"
            raise InputError(batch.path, None, f"a text in {rows} is not UTF-8") from None
        if (direct := self._direct()) and np.diff(starts).max(initial=0) <= self.nlp.max_length:
            (cuts, columns), links = direct.columns(joined, starts), LinkCounts()
        else:
            found, _, _, links = self._with_docs(batch.items(), None)
            cuts, columns = as_columns(found)
        chunk = arrow.mentions_array(cuts, columns, batch.texts.is_null())
        return Result(chunk, len(chunk), int(cuts[-1]), links)

    def _tag(self, batch: Batch) -> Result:
        if isinstance(batch, Column):
            return self._column(batch)
        if isinstance(batch, Strings):
            if (found := self._found(batch.texts)) is None:
                return self._with_docs(batch.items(), None)
            return Result(found, len(found), sum(map(len, found)), LinkCounts())
        return self._without_docs(batch) or self._with_docs(batch, self.format)

    def __call__(self, batch: Batch) -> Result:
        with suppress(NeedsDocs):
            return self._tag(batch)
        self._needs_docs = True
        return self._tag(batch)


@cache
def _bundled_tagger() -> BatchTagger:
    return BatchTagger(BUNDLED)


def shared_tagger(model: Model) -> BatchTagger:
    """The bundled model is loaded once in a process, and warns of each stream's language anew."""
    if not is_bundled(model):
        return BatchTagger(model)
    tagger = _bundled_tagger()
    tagger.nlp.get_pipe(BUNDLED)._language = LanguageWatch()  # type: ignore[attr-defined]
    return tagger


def batches(items: Iterable[_Text], size: int) -> Iterator[list[_Text]]:
    batch: list[_Text] = []
    characters = 0
    for item in items:
        batch.append(item)
        characters += len(item if isinstance(item, str) else item.text)
        if len(batch) >= size or characters >= BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


def string_batches(texts: Iterable[str], size: int) -> Iterator[Strings]:
    first = 0
    for batch in batches(texts, size):
        yield Strings(batch, first)
        first += len(batch)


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


def _work(batch: Batch) -> Result:
    return _worker["tagger"](batch)


class Workers:
    """Maps a BatchTagger over batches in order, with at most two batches a process under way."""

    def __init__(self, tagger: BatchTagger, pool: ProcessPoolExecutor | None, count: int) -> None:
        self.tagger, self.pool, self.count = tagger, pool, count

    def _watched(self, work: Iterable[Batch]) -> Iterator[Batch]:
        watches = [getattr(pipe, "_language", None) for _, pipe in self.tagger.nlp.pipeline]
        for batch in work:
            for watch in watches:
                if not isinstance(watch, LanguageWatch):
                    continue
                if isinstance(batch, Column):
                    watch.see(range(len(batch.texts)), partial(arrow.string_at, batch.texts))
                elif isinstance(batch, Strings):
                    watch.see(batch.texts, str)
                else:
                    watch.see(batch, lambda item: item.text)
            yield batch

    def map(self, work: Iterable[Batch]) -> Iterator[Result]:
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
    always_compile()
    tagger.nlp("My Galaxy S3 and its Nexus 4 compile or load the kernels once, not once a worker.")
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
