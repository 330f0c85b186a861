"""How common a word is, and how often it is capitalised."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._files import bare_line, read_lines
from ...errors import InputError, SettingError
from .clusters import lookups_table
from .counting import Text, all_text, count
from .word_tables import SavedTable, WordTable

_CAPITALS = ("never", "seldom", "often", "mostly", "always")
_SHARES = (0.02, 0.25, 0.6, 0.95)
_UNKNOWN = "unknown"


def _line_forms() -> Iterator[re.Pattern[str]]:
    """For each separator and each order. Plain spaces come last, since the others allow some."""
    number = r'"?(?P<count>\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)"?'
    for mark in "\t,; ":
        word = rf'(?P<word>"(?:[^"]|"")+"|[^\s{mark}]+(?: [^\s{mark}]+)*|[,;])'
        if mark == " ":
            word = r"(?P<word>\S+)"
        for first, second in ((word, number), (number, word)):
            yield re.compile(rf"\s*{first} *{mark} *{second}[\s{mark}]*")


def read_counts(path: str) -> dict[str, float]:
    """A word and its count a line, in either order, perhaps under a header."""
    lines = [(number, bare_line(line)) for number, line in read_lines(path) if line.strip()]
    if lines and not re.search(r"\d", lines[0][1]):
        del lines[0]
    sample = [line for _, line in lines[:100]]
    form = max(_line_forms(), key=lambda f: sum(map(bool, map(f.fullmatch, sample))))
    counts: dict[str, float] = defaultdict(float)
    for number, line in lines:
        match = form.fullmatch(line)
        if match is None or not math.isfinite(float(match["count"])):
            raise InputError(path, number, f"expected a word and its count, not {line[:80]!r}")
        word = match["word"]
        quoted = len(word) > 2 and word[0] == word[-1] == '"'
        counts[word[1:-1].replace('""', '"') if quoted else word] += float(match["count"])
    if not any(counts.values()):
        raise InputError(path, None, "there are no word counts in this file")
    return counts


def _count_forms(docs: Iterable[Doc], min_texts: int) -> tuple[dict[str, float], float]:
    """The counts of the spellings of words that are common enough, and the number of tokens."""
    counts, texts = count(docs, pairs=False), defaultdict[str, int](int)
    forms = dict(zip(counts.words[1:], counts.totals[1:].tolist()))
    for form, times in zip(forms, counts.texts[1:].tolist()):
        texts[form.lower()] += times
    return {f: n for f, n in forms.items() if texts[f.lower()] >= min_texts}, sum(forms.values())


def _table(forms: Mapping[str, float], total: float) -> WordTable:
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for form, times in forms.items():
        if times > 0:
            lower = form.lower()
            sums[lower][form != lower] += times
    lower_case, other = np.array(list(sums.values())).reshape(-1, 2).T
    zipf = np.floor(2 * (np.log10((lower_case + other) / total) + 9) + 1e-9) / 2
    capitals = np.searchsorted(_SHARES, other / (lower_case + other))
    columns = {
        "zipf": [*map(str, zipf.tolist()), _UNKNOWN],
        "capitals": [*(_CAPITALS[level] for level in capitals.tolist()), _UNKNOWN],
    }
    return WordTable.of_strings(list(sums), columns, lower=True)


class Frequency(SavedTable):
    """`zipf` is the log10 of the word's uses in a billion, whatever their case, in steps of 0.5.
    `capitals` grades the share of them that are not in lower case.
    """

    parts = ("zipf", "capitals")

    def __init__(
        self,
        path: str | None = None,
        lookups: str | None = None,
        text: Text | None = None,
        min_texts: int = 3,
    ) -> None:
        if sum(source is not None for source in (path, lookups, text)) > 1:
            raise SettingError("Frequencies come from one of path, lookups and text, not several.")
        if min_texts < 1:
            raise SettingError(f"min_texts must be 1 or more, not {min_texts}.")
        self._path, self._lookups, self._text, self._min_texts = path, lookups, text, min_texts

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        if self._path is not None:
            forms = read_counts(self._path)
            total = sum(forms.values())
        elif self._lookups is not None:
            logs = lookups_table(self._lookups, "lexeme_prob")
            forms, total = {form: math.exp(log) for form, log in logs.items()}, 1.0
        else:
            forms, total = _count_forms(all_text(nlp, docs, self._text), self._min_texts)
        self.table = _table(forms, total)
