"""Brown clusters at several depths: from a `paths` file, from spaCy's tables, or from text."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_language_data

from ..._files import bare_line, read_lines
from ...errors import InputError, SettingError, import_extra
from .brown import class_paths, exchange
from .case_backoff import CasedTable, SavedCasedTable, cased_keys
from .counting import Text, all_text, count

_PATHS_LINE = re.compile(r"\s*([01]+)(?: *\t *| +)(\S[^\t]*?)(?:[ \t]+(\d+))?\s*")
_MOST_CLASSES = 2000


def read_paths(path: str) -> dict[str, str]:
    """Each word's bits, commonest word first."""
    entries = []
    for number, line in read_lines(path):
        if not line.strip():
            continue
        match = _PATHS_LINE.fullmatch(line)
        if match is None:
            cause = f"expected 0s and 1s, a word and perhaps a count, not {bare_line(line)[:80]!r}"
            raise InputError(path, number, cause)
        entries.append((int(match[3] or 0), match[2], match[1], number))
    if not entries:
        raise InputError(path, None, "there are no clusters in this file")
    paths: dict[str, str] = {}
    for _, word, bits, number in sorted(entries, key=lambda entry: -entry[0]):
        if paths.setdefault(word, bits) != bits:
            raise InputError(path, number, f"{word!r} is in two clusters, {paths[word]} and {bits}")
    return paths


def lookups_table(lang: str, name: str) -> dict:
    """A table of the package spacy-lookups-data."""
    package = import_extra("spacy_lookups_data", "lookups")
    known = {k: v[name] for k, v in vars(package).items() if isinstance(v, dict) and name in v}
    if lang not in known:
        raise SettingError(f"spacy-lookups-data has {name} for {', '.join(known)}; not {lang!r}.")
    return dict(load_language_data(known[lang]))


def _lookups_paths(lang: str) -> dict[str, str]:
    """spaCy keeps a path as a number, first step lowest, which drops the 0s at its end."""
    table = lookups_table(lang, "lexeme_cluster")
    width = max(table.values()).bit_length()
    bits = {number: f"{number:0{width}b}"[::-1] for number in set(table.values())}
    return {word: bits[number] for word, number in table.items() if number}


def learn_paths(docs: Iterable[Doc], classes: int, min_texts: int) -> dict[str, str]:
    """Rare words get no cluster. As neighbours they count as one word for each kind of spelling."""
    counts = count(docs, pairs=True)
    common = np.flatnonzero(counts.texts[1:] >= min_texts) + 1
    if len(common) < 2:
        return {}
    kinds = np.array([2 * word[:1].isupper() + word[:1].isalpha() for word in counts.words])
    stand_ins = len(kinds) + kinds
    stand_ins[0], stand_ins[common] = 0, common
    totals = np.bincount(stand_ins, counts.totals)
    ranked = np.argsort(-totals, kind="stable")
    rank_of, pairs = np.argsort(ranked)[stand_ins], counts.pairs
    pairs[:, :2] = rank_of[pairs[:, :2]]
    class_of = exchange(pairs, classes)
    paths = class_paths(pairs, class_of)
    common = common[np.argsort(rank_of[common])]
    return {counts.words[word]: paths[class_of[rank_of[word]]] for word in common.tolist()}


class Clusters(SavedCasedTable):
    """The part `depth6` is the first six steps of the word's path."""

    def __init__(
        self,
        path: str | None = None,
        lookups: str | None = None,
        text: Text | None = None,
        depths: Sequence[int] = (4, 6, 10, 20),
        classes: int = 200,
        min_texts: int = 3,
    ) -> None:
        if sum(source is not None for source in (path, lookups, text)) > 1:
            raise SettingError("Clusters come from one of path, lookups and text, not several.")
        if not depths or min(*depths, min_texts) < 1 or not 2 <= classes <= _MOST_CLASSES:
            raise SettingError(
                f"depths and min_texts are 1 or more, and classes is from 2 to {_MOST_CLASSES}."
            )
        self._path, self._lookups, self._text = path, lookups, text
        self._classes, self._min_texts, self._depths = classes, min_texts, sorted(set(depths))
        self.parts = tuple(f"depth{depth}" for depth in self._depths)

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        if self._path is not None:
            paths = read_paths(self._path)
        elif self._lookups is not None:
            paths = _lookups_paths(self._lookups)
        else:
            paths = learn_paths(all_text(nlp, docs, self._text), self._classes, self._min_texts)
        keys, owners = cased_keys(list(paths))
        number = {bits: code for code, bits in enumerate(dict.fromkeys(paths.values()))}
        codes = np.array([number[bits] for bits in paths.values()], np.int64)
        codes = np.append(codes[owners], len(number)).astype(np.min_scalar_type(len(number)))
        columns = {
            part: {"names": [*(bits[:depth] for bits in number), None]}
            | ({"codes": codes} if part == self.parts[0] else {"of": self.parts[0]})
            for part, depth in zip(self.parts, self._depths)
        }
        self.table = CasedTable({"keys": keys, "columns": columns})
