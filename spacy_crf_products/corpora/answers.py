"""Labels that could teach the wrong thing: several answers about a text, or none at all."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .records import GoldSpan, LabelledText, Problem, Report, excerpt

# The formats that list a text whether or not anyone has opened it.
_ADVICE = {
    "doccano": "doccano can export only the approved texts",
    "pairs": "remove those that nobody labelled",
    "csv": "remove those that nobody labelled",
    "brat": "brat makes an empty .ann file for each text that is imported or viewed",
}
_BLANK = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"  # white space and byte-order marks
_TAUGHT = "taught as having no mention"


def _is_complete(record: LabelledText) -> bool:
    """Whether an answer is about the whole text, and not a yes or no to one span."""
    return (0, len(record.text)) not in record.unknown


def _places(mentions: Iterable[GoldSpan]) -> frozenset[tuple[int, int, str]]:
    return frozenset(mention[:3] for mention in mentions)


def _pooled(answers: list[LabelledText], report: Report) -> LabelledText:
    """Every span that someone marked. Where a yes and a no meet, the later one holds."""
    first = answers[0]
    if len(answers) == 1:
        return first
    verdicts: dict[tuple[int, int, str], tuple[GoldSpan, bool]] = {}
    for answer in answers:
        verdicts |= {mention[:3]: (mention, False) for mention in answer.rejected}
        verdicts |= {mention[:3]: (mention, True) for mention in answer.spans}
    complete = list(filter(_is_complete, answers))
    if len({_places(answer.spans) for answer in complete if answer.spans}) > 1:
        detail = f"{len(complete)} annotations of {excerpt(first.text)} differ"
        report(Problem(first.path, first.line, "several annotations", detail, "pooled their spans"))
    return replace(
        first,
        spans=sorted((m for m, right in verdicts.values() if right), key=lambda m: m[:2]),
        rejected=[mention for mention, right in verdicts.values() if not right],
        unknown=sorted({stretch for answer in complete or answers for stretch in answer.unknown}),
        lost=sum(answer.lost for answer in answers),
    )


class Annotators:
    """Gives one `task` to the copies of a text, where a tool writes files for each annotator.

    doccano's members each have a file of all the texts, brat's a folder with the same names, and
    WebAnno's a file of each document.
    """

    def __init__(self, files: Sequence[tuple[Path, str]]) -> None:
        self._copies = Counter(self._key(*pair) for pair in files)

    @staticmethod
    def _key(file: Path, format: str) -> tuple[str, str]:
        return format, file.stem if format == "brat" else ""

    def with_tasks(
        self, records: Iterable[LabelledText], file: Path, format: str
    ) -> Iterator[LabelledText]:
        several, document = self._copies[self._key(file, format)] > 1, None
        if several and format == "webanno":
            records = list(records)
            document = hash(tuple(record.text for record in records))
        for number, record in enumerate(records):
            if document is not None:
                record.task = document, number
            elif several and format in ("doccano", "brat"):
                record.task = record.id
            yield record


def pool_answers(records: Iterable[LabelledText], report: Report) -> Iterator[LabelledText]:
    """One record for each `task`. From the first task on, the records wait in memory, in order."""
    tasks: dict[Hashable, list[LabelledText]] = defaultdict(list)
    for number, record in enumerate(records):
        if record.task is None and not tasks:
            yield record
        else:
            tasks[number if record.task is None else (record.task, record.text)].append(record)
    for answers in tasks.values():
        yield _pooled(answers, report)


def note_disagreements(records: Iterable[LabelledText], report: Report) -> Iterator[LabelledText]:
    """Report, once, the texts that a tool's export holds twice with other mentions."""
    labels: dict[int, int] = {}
    first, count = None, 0
    for record in records:
        if record.foreign_offsets and not record.unknown:
            marked = hash(frozenset(mention[:2] for mention in record.spans))
            if labels.setdefault(hash(record.text), marked) != marked:
                first, count = first or record, count + 1
        yield record
    if first:
        detail = f"{count} text(s), from {excerpt(first.text)} on, repeat one with other mentions"
        report(Problem(first.path, first.line, "copies disagree", detail, "each copy is taught"))


class EmptyTexts:
    """Counts the texts without a mention, which no file can tell from those that nobody opened."""

    def __init__(self, report: Report) -> None:
        self._report = report
        # For each file, or project in several files: whether each text is empty, and where it is.
        self._sets: dict[tuple[str, str], dict[Hashable, tuple[str, int | None] | None]] = {}

    def add(self, record: LabelledText, format: str) -> None:
        if format in _ADVICE:
            shared = format == "brat" or record.task is not None
            texts = self._sets.setdefault((format, "" if shared else record.path), {})
            key = len(texts) if record.task is None else (record.task, hash(record.text))
            empty = not (record.spans or record.unknown) and texts.get(key, True)
            texts[key] = (record.path, record.line) if empty else None

    def report(self) -> None:
        for (format, _), texts in self._sets.items():
            places = list(texts.values())
            empty = list(filter(None, places))
            if format == "brat":
                empty = [place for place in empty if not Path(place[0]).read_bytes().strip(_BLANK)]
                names = ", ".join(Path(path).name for path, _ in empty[:5])
                detail = f"{len(empty)} of {len(places)} .ann files are empty ({names})"
            else:
                empty = empty[len(empty) - _unopened(places) :]
                detail = f"the last {len(empty)} of {len(places)} texts have no mention"
            if empty:
                action = f"{_TAUGHT} ({_ADVICE[format]})"
                self._report(Problem(*empty[0], "perhaps unfinished", detail, action))


def _unopened(places: list[tuple[str, int | None] | None]) -> int:
    """The length of the last run of empty texts, if chance hardly explains it, and else 0."""
    before = max((i + 1 for i, place in enumerate(places) if place is None), default=0)
    run = len(places) - before
    empty_rate = (sum(map(bool, places[:before])) + 1) / (before + 2)
    return run if run >= 3 and empty_rate**run < (0.05 if run >= before else 0.001) else 0
