"""What every reader yields, the options that steer it, and how it tells of trouble."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TextIO

from .._files import check_encoding, open_text, read_lines, stop_and_advise
from .._tables import read_json
from ..errors import InputError, SettingError

MAX_DOCUMENT = 5_000_000  # characters
COLUMN_ROLES = ("word", "ner", "tag", "pos", "lemma", "morph")
OFFSET_UNITS = ("auto", "characters", "utf-16")
BAD_ROW = "bad row"
PROBLEM_RULES = ("repair", "unknown", "error")


class GoldSpan(NamedTuple):
    """A labelled stretch of a record's text, in characters."""

    start: int
    end: int
    label: str
    quoted: str | None = None  # the mention's text, where the file repeats it
    line: int | None = None  # where it has a line of its own
    fragments: tuple[tuple[int, int], ...] = ()  # the parts of a discontinuous mention
    confidence: float | None = None
    id: str | None = None  # of its product in a catalogue


@dataclass
class Tokens:
    """A corpus's own tokens."""

    offsets: list[tuple[int, int]]
    attributes: dict[str, list[str]] = field(default_factory=dict)  # tag, pos, lemma, morph


@dataclass
class LabelledText:
    """One text and its labels, before tokenization. Mentions may nest and overlap."""

    text: str
    spans: list[GoldSpan]
    path: str
    line: int | None
    id: Any = None
    tokens: Tokens | None = None
    sentence_starts: list[int] = field(default_factory=list)  # in characters
    rejected: list[GoldSpan] = field(default_factory=list)  # known to be wrong
    unknown: list[tuple[int, int]] = field(default_factory=list)  # neither mention nor outside
    document: str | None = None  # shared by the records that one document was cut into
    fields: dict[str, Any] = field(default_factory=dict)  # the source's other data
    lost: int = 0  # mentions that could not be placed, and are covered by `unknown`
    foreign_offsets: bool = False  # counted by another program, so perhaps in other units
    task: Hashable = None  # shared by the records that are answers about one text

    def only_spans_are_known(self) -> None:
        self.unknown = [(0, len(self.text))]


class Problem(NamedTuple):
    """Something that was not taken as it stood, and what was done about it."""

    path: str
    line: int | None
    kind: str
    detail: str
    action: str

    def __str__(self) -> str:
        cause = f"{self.kind}: {self.detail}; {self.action}"
        return str(InputError(self.path, self.line, cause))


Report = Callable[[Problem], None]


@dataclass(frozen=True)
class Options:
    """How to read a corpus. docs/data.md describes each option."""

    format: str | None = None
    own_tokens: bool = False
    labels: Sequence[str] | None = None
    label_map: Mapping[str, str] | None = None
    on_problem: str = "repair"
    offsets: str = "auto"
    text_field: str | None = None
    columns: Mapping[str, int | str] | None = None
    tag_names: Sequence[str] | None = None
    sentences: int = 1
    restore_spacing: bool = False
    nested: bool = False
    encoding: str | None = None
    skip_bad_rows: bool = False
    unknown_label: str | None = None

    def __post_init__(self) -> None:
        checks = [("on_problem", self.on_problem, PROBLEM_RULES)]
        checks += [("offsets", self.offsets, OFFSET_UNITS)]
        for name, value, allowed in checks:
            if value not in allowed:
                raise SettingError(f"{name} is {value!r}; choose from {', '.join(allowed)}")
        for role in self.columns or ():
            if role not in COLUMN_ROLES:
                raise SettingError(f"columns has {role!r}; choose from {', '.join(COLUMN_ROLES)}")
        check_encoding(self.encoding)
        if self.sentences < 0:
            raise SettingError("sentences must be 0 (whole documents) or more")
        if isinstance(self.labels, str) or isinstance(self.tag_names, str):
            raise SettingError("labels and tag_names are lists of names, not one string")
        if not all((self.label_map or {}).values()):
            raise SettingError("label_map cannot map a label to nothing; use labels to drop one")


@dataclass(frozen=True)
class Source:
    """One file being read."""

    path: str
    options: Options
    report: Report
    noted: set[Hashable] = field(default_factory=set)  # some readers make several passes

    def open(self) -> AbstractContextManager[TextIO]:
        return open_text(self.path, self.options.encoding, self.bad_row)

    def lines(self) -> Iterator[tuple[int, str]]:
        return read_lines(self.path, self.options.encoding, self.bad_row)

    def json(self) -> Iterator[tuple[int, Any]]:
        return read_json(self.path, self.options.encoding, self.bad_row)

    def bad_row(self, error: InputError) -> None:
        """Stop, or report the row if the user asked to go on."""
        if not self.options.skip_bad_rows:
            stop_and_advise(error)
        self.note_once(error.line, BAD_ROW, error.cause, "skipped")

    @contextmanager
    def row(self) -> Iterator[None]:
        """Around the work on one row, whose fault need not end the file."""
        try:
            yield
        except InputError as error:
            self.bad_row(error)

    def note_once(self, line: int | None, kind: str, detail: str, action: str) -> None:
        if (line, kind, detail) not in self.noted:
            self.noted.add((line, kind, detail))
            self.note(line, kind, detail, action)

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(self.path, line, cause)

    def note(self, line: int | None, kind: str, detail: str, action: str) -> None:
        self.report(Problem(self.path, line, kind, detail, action))

    def mention_problem(
        self, record: LabelledText, mention: GoldSpan, kind: str, action: str, why: str = ""
    ) -> None:
        """Report a faulty mention, or refuse the file if the user asked for that."""
        line = mention.line or record.line
        detail = f"{describe(record, mention)} {why}".rstrip()
        if record.id is not None:
            detail += f" in record {excerpt(record.id)}"
        if self.options.on_problem == "error":
            raise InputError(record.path, line, f"{kind}: {detail}")
        self.report(Problem(record.path, line, kind, detail, action))


def excerpt(value: Any) -> str:
    """A value for a message: escaped, and cut if long."""
    shown = repr(value)
    return shown if len(shown) <= 80 else f"{shown[:60]}...{shown[-15:]}"


def describe(record: LabelledText, mention: GoldSpan) -> str:
    text = mention.quoted or record.text[max(mention.start, 0) : max(mention.end, 0)]
    label = mention.label if mention.label.isprintable() else repr(mention.label)
    return f"{label} {excerpt(text)} at {mention.start}-{mention.end}"
