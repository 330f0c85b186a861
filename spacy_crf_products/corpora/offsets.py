"""Putting a record's mentions where their annotator meant them, before any tokenization."""

import re
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise

from .records import GoldSpan, LabelledText, Source, excerpt

_ASTRAL = "[\U00010000-\U0010ffff]"
_ACCENT = re.compile("[\u0300-\u036f]")
_CHARACTERS, _UTF16 = "characters", "UTF-16 units"
# Each way of counting: the characters that it counts differently, and whether an offset may be
# read that way on the evidence of word boundaries alone, with no quoted text to check it against.
_UNITS: dict[str, tuple[re.Pattern[str], Callable[[str], int], bool]] = {
    _UTF16: (re.compile(_ASTRAL), lambda _: 2, True),
    "characters with CRLF as one": (re.compile("\r\n"), lambda _: 1, True),
    "UTF-16 units with CRLF as one": (re.compile(f"\r\n|{_ASTRAL}"), lambda s: 3 - len(s), True),
    "composed characters (NFC)": (_ACCENT, lambda _: 0, True),
    "characters with LF as two": (re.compile("(?<!\r)\n"), lambda _: 2, False),
    "UTF-8 bytes": (re.compile("[^\0-\x7f]"), lambda s: len(s.encode()), False),
}
_SURROGATE = re.compile("[\ud800-\udfff]")


def well_formed(text: str) -> str:
    """Replace each half of a cut emoji, which spaCy cannot store, and keep all offsets."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def _recount(text: str, mentions: list[GoldSpan], unit: str) -> list[GoldSpan]:
    """The mentions in characters, if their offsets were counted in `unit`."""
    if unit == _CHARACTERS:
        return mentions
    pattern, width, _ = _UNITS[unit]
    ends, surplus = [], [0]
    for found in pattern.finditer(text):
        surplus.append(surplus[-1] + width(found[0]) - len(found[0]))
        ends.append(found.end() + surplus[-1])

    def convert(offset: int) -> int:
        return offset - surplus[bisect_right(ends, offset)]

    return [
        m._replace(
            start=convert(m.start),
            end=convert(m.end),
            fragments=tuple((convert(a), convert(b)) for a, b in m.fragments),
        )
        for m in mentions
    ]


def _in_range(text: str, mention: GoldSpan) -> bool:
    parts = mention.fragments or [mention[:2]]
    return all(0 <= start < end <= len(text) for start, end in parts)


def _matches_quote(text: str, mention: GoldSpan) -> bool:
    quoted = mention.quoted or ""
    found = " ".join(text[a:b] for a, b in mention.fragments or [mention[:2]]).split()
    return found in (quoted.split(), quoted.replace("\\n", "\n").split())  # as Label Studio has it


def _cuts_word(text: str, at: int) -> bool:
    return 0 < at < len(text) and _ACCENT.sub("a", text[at - 1 : at + 1]).isalnum()


def _fit(text: str, mention: GoldSpan) -> int:
    """2 if a mention has the text that it quotes, or else lies between the edges of words.

    1 if that is so apart from white space, and otherwise 0.
    """
    if not _in_range(text, mention):
        return 0
    start, end = mention[:2]
    inside = text[start:end]
    if mention.quoted:
        return _matches_quote(text, mention) + (inside == mention.quoted)
    start, end = end - len(inside.lstrip()), start + len(inside.rstrip())
    if start >= end or _cuts_word(text, start) or _cuts_word(text, end):
        return 0
    return 1 + (end - start == len(inside))


class OffsetRepair:
    """Repairs the records of one file, and remembers the unit that the file has proved to use."""

    def __init__(self, source: Source, usually_utf16: bool = False) -> None:
        self.source = source
        self.usual = _UTF16 if usually_utf16 else _CHARACTERS
        self.proved: str | None = None

    def __call__(self, record: LabelledText) -> None:
        record.text = well_formed(record.text)
        if record.foreign_offsets:
            self._settle_unit(record)
        given = len(record.spans)
        record.spans = [m for span in record.spans if (m := self._place(record, span))]
        record.lost = given - len(record.spans)
        record.rejected = [m for span in record.rejected if (m := self._place(record, span))]

    def _settle_unit(self, record: LabelledText) -> None:
        text, given = record.text, record.spans + record.rejected
        setting = self.source.options.offsets
        if not given or setting == "characters":
            return
        if setting == "utf-16":
            chosen = _recount(text, given, _UTF16)
        else:
            unit, chosen = self._likeliest(record, given)
            for old, new in zip(given, chosen):
                if old != new:
                    why = f"was counted in {unit}"
                    self.source.mention_problem(record, new, "recounted", "moved there", why)
        record.spans, record.rejected = chosen[: len(record.spans)], chosen[len(record.spans) :]

    def _likeliest(self, record: LabelledText, given: list[GoldSpan]) -> tuple[str, list[GoldSpan]]:
        text, quoted = record.text, all(m.quoted for m in given)
        readings = {_CHARACTERS: given}
        for unit, (pattern, _, by_edges) in _UNITS.items():
            if (quoted or by_edges) and pattern.search(text):
                reading = _recount(text, given, unit)
                if reading not in readings.values():
                    readings[unit] = reading
        if len(readings) == 1:
            return _CHARACTERS, given
        fit = {unit: sum(_fit(text, m) for m in reading) for unit, reading in readings.items()}
        best = [unit for unit in readings if fit[unit] == max(fit.values())]
        if len(best) == 1:
            self.proved = best[0]
        unit = next(unit for unit in (self.proved, self.usual, best[0]) if unit and unit in best)
        if len(best) > 1 and fit[unit] and not quoted and self.proved not in best:
            detail = f"the mentions fit both {best[0]} and {best[1]}"
            action = f"read as {unit} (the offsets option settles it)"
            self.source.note(record.line, "ambiguous offsets", detail, action)
        return unit, readings[unit]

    def _place(self, record: LabelledText, mention: GoldSpan) -> GoldSpan | None:
        """The mention as one stretch with no white space at its edges, or None if it is lost."""
        text, problem = record.text, self.source.mention_problem
        in_range = _in_range(text, mention)
        if not in_range or (mention.quoted and not _matches_quote(text, mention)):
            kind = "wrong text" if in_range else "out of range"
            why = f"is {excerpt(text[mention.start : mention.end])} there"
            why = why if in_range else f"in a text of {len(text)} characters"
            start = _nearest(text, mention) if self.source.options.on_problem == "repair" else None
            if start is None:
                problem(record, mention, kind, "the text's unlabelled tokens are unknown", why)
                record.only_spans_are_known()  # the mention could be anywhere
                return None
            end = start + len(mention.quoted or "")
            problem(record, mention, kind, f"moved to {start}-{end}", why)
            mention = mention._replace(start=start, end=end, fragments=())
        if parts := sorted(mention.fragments):
            if any(text[a[1] : b[0]].strip() for a, b in pairwise(parts)):
                problem(record, mention, "discontinuous", "its parts are unknown")
                record.unknown += parts
                return None
            problem(record, mention, "discontinuous", "joined across the white space")
            mention = mention._replace(fragments=())
        inside = text[mention.start : mention.end]
        if inside != inside.strip():
            problem(record, mention, "padded", "trimmed" if inside.strip() else "dropped as blank")
            if not inside.strip():
                return None
            start = mention.end - len(inside.lstrip())
            mention = mention._replace(start=start, end=start + len(inside.strip()))
        return mention._replace(quoted=None)


def _nearest(text: str, mention: GoldSpan) -> int | None:
    """Where the quoted text stands nearest to the given offset."""
    if not mention.quoted:
        return None
    at = min(max(mention.start, 0), len(text))
    places = text.find(mention.quoted, at), text.rfind(mention.quoted, 0, at + len(mention.quoted))
    return min((p for p in places if p >= 0), key=lambda p: abs(p - at), default=None)
