"""Files to records, records to gold Docs and Examples."""

import hashlib
import logging
import os
import shutil
import sys
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .._files import shown_as, unzipped
from ..errors import InputError, SettingError
from ..text.docs import without_entities
from .align import to_doc
from .answers import Annotators, EmptyTexts, note_disagreements, pool_answers
from .formats import ARCHIVE, labelled_files, reader
from .offsets import OffsetRepair, well_formed
from .records import (
    BAD_ROW,
    MAX_DOCUMENT,
    GoldSpan,
    LabelledText,
    Options,
    Problem,
    Report,
    Source,
    excerpt,
)

Paths = str | Path | Sequence[str | Path]
_LOGGED_PROBLEMS = 5
_logger = logging.getLogger("spacy_crf_products")
_warned: "WeakKeyDictionary[Language, set[str]]" = WeakKeyDictionary()


@contextmanager
def _reporting(
    report: Report | None, warn: Callable[[str], None] = _logger.warning
) -> Iterator[Report]:
    """With nobody to report to, log the first few problems and count the rest."""
    kinds: Counter[str] = Counter()

    def log(problem: Problem) -> None:
        kinds[problem.kind] += 1
        if kinds.total() <= _LOGGED_PROBLEMS or problem.kind == BAD_ROW:
            warn(str(problem))

    yield report or log
    if kinds.total() > _LOGGED_PROBLEMS or kinds[BAD_ROW]:
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        warn(f"In all: {counts}. `crf-products convert` lists each one.")


def check_option_names(names: Iterable[str]) -> None:
    known = [option.name for option in fields(Options)]
    for name in names:
        if name not in known:
            raise SettingError(f"a corpus has no option {name!r}; it has {', '.join(known)}")


def _options(settings: dict[str, Any]) -> Options:
    check_option_names(settings)
    return Options(**settings)


def _relabel(mentions: list[GoldSpan], options: Options, seen: set[str]) -> list[GoldSpan]:
    kept = []
    for mention in mentions:
        given = well_formed(mention.label.strip())
        renamed = options.label_map or {}
        doubted = given == options.unknown_label
        label = given if doubted else renamed.get(given) or renamed.get("*", given)
        seen.update((given, label))
        if doubted or options.labels is None or label in options.labels:
            kept.append(mention._replace(label=label))
    return kept


def _set_unknown(record: LabelledText, label: str | None) -> None:
    record.unknown += [(span.start, span.end) for span in record.spans if span.label == label]
    record.spans = [span for span in record.spans if span.label != label]


def _note_similar_labels(
    source: Source, record: LabelledText, spellings: dict[str, list[str]]
) -> None:
    """A label typed as "Product" or "PRODUCT." would quietly become a second type."""
    for mention in record.spans:
        plain = unicodedata.normalize("NFKC", mention.label).casefold().rstrip(".")
        known = spellings.setdefault(plain, [mention.label])
        if mention.label not in known:
            known.append(mention.label)
            detail = f"{excerpt(mention.label)} and {excerpt(known[0])}"
            action = "kept apart (a label map joins them)"
            source.note(mention.line or record.line, "similar labels", detail, action)


def _copy_records(copy: Path, shown: str, reading: "_Reading") -> Iterator[LabelledText]:
    """The records of a temporary file or folder, under the name that the user knows it by."""

    def name(path: str) -> str:
        return path.replace(str(copy), shown, 1)

    inner = replace(reading, report=lambda p: reading.report(p._replace(path=name(p.path))))
    try:
        for record in inner.files([copy]):
            record.path = name(record.path)
            yield record
    except InputError as error:
        raise InputError(name(error.path), error.line, error.cause) from None


@dataclass
class _Reading:
    """One pass over some files, and the labels that it has met."""

    options: Options
    report: Report
    labels: set[str] = field(default_factory=set)
    spellings: dict[str, list[str]] = field(default_factory=dict)
    in_archive: bool = False

    def files(self, paths: Sequence[str | Path]) -> Iterator[LabelledText]:
        found = [
            pair
            for path in map(Path, paths)
            for pair in (
                [(path, "-")]
                if str(path) == "-"
                else labelled_files(path, self.options, self.report)
            )
        ]
        annotators = Annotators(found)
        empty = EmptyTexts(self.report)
        for file, format in found:
            if format == "-":
                yield from self._standard_input()
            elif format == ARCHIVE:
                yield from self._archive(file)
            else:
                source = Source(str(file), self.options, self.report)
                repair = OffsetRepair(source, usually_utf16=format == "doccano")
                for record in annotators.with_tasks(reader(format)(source), file, format):
                    empty.add(record, format)
                    if self._prepare(source, record):
                        repair(record)
                        _set_unknown(record, self.options.unknown_label)
                        yield record
        empty.report()

    def _standard_input(self) -> Iterator[LabelledText]:
        """Detecting a format reads the input twice, so standard input goes through a file."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "input"
            with copy.open("wb") as stream:
                shutil.copyfileobj(sys.stdin.buffer, stream)
            with shown_as(copy, "-"):
                yield from _copy_records(copy, "-", self)

    def _archive(self, file: Path) -> Iterator[LabelledText]:
        if self.in_archive:
            raise InputError(file, None, "an archive inside an archive is not read; unpack it")
        with unzipped(file) as folder:
            yield from _copy_records(folder, str(file), replace(self, in_archive=True))

    def _prepare(self, source: Source, record: LabelledText) -> bool:
        """Rename and filter the labels. False if the record is skipped."""
        if len(record.text) > MAX_DOCUMENT:
            source.bad_row(
                source.error(record.line, f"the text has over {MAX_DOCUMENT:,} characters")
            )
            return False
        record.spans = _relabel(record.spans, self.options, self.labels)
        record.rejected = _relabel(record.rejected, self.options, self.labels)
        _note_similar_labels(source, record, self.spellings)
        return True


def _records(path: Paths, options: Options, report: Report) -> Iterator[LabelledText]:
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    reading = _Reading(options, report)
    yield from note_disagreements(pool_answers(reading.files(paths), report), report)
    seen, path = reading.labels, ", ".join(map(str, paths))
    named = [*(options.label_map or ()), *(options.labels or ()), options.unknown_label]
    for name in dict.fromkeys(named):
        if name not in seen and name not in ("*", None):
            detail = f"no mention is labelled {name!r}"
            action = f"the labels are {', '.join(sorted(seen)[:30]) or 'none'}"
            report(Problem(str(path), None, "unused label", detail, action))


def read_records(
    path: Paths, *, report: Report | None = None, **options: Any
) -> Iterator[LabelledText]:
    """Stream the records of a file or folder, with nested and overlapping mentions still in them.

    Labels are mapped and filtered, and offsets are checked and in characters.
    """
    with _reporting(report) as tell:
        yield from _records(path, _options(options), tell)


def _lot(seed: int, key: str) -> bytes:
    return hashlib.sha256(f"{seed}:{key}".encode()).digest()


def split_records(
    records: Iterable[LabelledText], dev_share: float, seed: int
) -> tuple[list[LabelledText], list[LabelledText]]:
    """Split into (train, dev), keeping the records of one document, or of one text, together."""
    if not 0 < dev_share < 1:
        raise SettingError(f"the dev share is {dev_share}; it must be between 0 and 1")
    records = list(records)
    keys = [record.document or record.text for record in records]
    if len(set(keys)) == 1:  # some tools open a whole export with one -DOCSTART-
        keys = [record.text for record in records]
    texts: dict[str, list[str]] = {}
    for key, record in zip(keys, records):
        texts.setdefault(key, []).append(record.text)
    copies: dict[tuple[str, ...], list[str]] = {}  # the keys of the documents with these texts
    for key, own in texts.items():
        copies.setdefault(tuple(own), []).append(key)
    order = sorted(copies.values(), key=lambda same: _lot(seed, same[0]))
    if len(order) < 2:
        raise SettingError("a split needs at least two different documents")
    count = min(max(round(len(order) * dev_share), 1), len(order) - 1)
    held = {key for same in order[:count] for key in same}
    train = [record for record, key in zip(records, keys) if key not in held]
    return train, [record for record, key in zip(records, keys) if key in held]


def align_records(
    records: Iterable[LabelledText], nlp: Language, *, report: Report | None = None, **options: Any
) -> Iterator[tuple[Doc, LabelledText]]:
    """Pair each record with its gold Doc."""
    settings = _options(options)
    with _reporting(report) as tell:
        for record in records:
            yield to_doc(record, nlp, Source(record.path, settings, tell)), record


def iter_docs(
    path: Paths,
    nlp: Language,
    *,
    part: str | None = None,
    dev_share: float = 0.2,
    seed: int = 0,
    report: Report | None = None,
    **options: Any,
) -> Iterator[Doc]:
    """Stream the gold Docs of a file or folder. `options` are the fields of `Options`.

    Entities are in `doc.ents`, unknown tokens have `ent_iob == 0` and all others are outside.
    `part` is "train" or "dev" of a split by document. `report` is called with each `Problem`.
    """
    if part not in (None, "train", "dev"):
        raise SettingError(f"part is {part!r}; choose train or dev")
    with _reporting(report) as tell:
        records: Iterable[LabelledText] = read_records(path, report=tell, **options)
        if part is not None:
            records = split_records(records, dev_share, seed)[part == "dev"]
        for doc, _ in align_records(records, nlp, report=tell, **options):
            yield doc


def load_docs(path: Paths, nlp: Language, **options: Any) -> list[Doc]:
    """All the Docs of `iter_docs`."""
    return list(iter_docs(path, nlp, **options))


def _warn_once(nlp: Language, message: str) -> None:
    """Once for each pipeline: training builds several readers of a corpus, and reads each often."""
    given = _warned.setdefault(nlp, set())
    if message not in given:
        given.add(message)
        _logger.warning(message)


class Corpus:
    """A corpus as `spacy train` wants it: call it with the pipeline to get Examples.

    Not a dataclass: spaCy would turn it into a dict on its way to a component's `initialize`.
    """

    def __init__(self, path: str | Path | None, options: dict[str, Any] | None = None) -> None:
        self.path, self.options = path, options or {}

    def __call__(self, nlp: Language) -> Iterator[Example]:
        if self.path is None:
            raise SettingError("the corpus has no path; set --paths.train and --paths.dev")
        own_tokens = self.options.get("own_tokens")
        with _reporting(None, partial(_warn_once, nlp)) as report:
            for gold in filter(len, iter_docs(self.path, nlp, report=report, **self.options)):
                doc = without_entities(gold, gold.vocab) if own_tokens else nlp.tokenizer(gold.text)
                yield Example(doc, gold)
