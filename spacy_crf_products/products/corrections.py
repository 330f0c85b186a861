"""The `never` and `always` lists: correcting a recogniser without training it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import SettingError
from ..lexicon.names import NameIndex
from ..text.mentions import Mention
from ..text.name_keys import name_keys, token_keys
from ..text.scanner import PARTED, Scan

Always = Iterable[str | Sequence[str]]
"""Names, or pairs of a name and its label."""


def _entries(setting: str, entries: Iterable[Any]) -> Iterable[Any]:
    if isinstance(entries, str | os.PathLike):
        raise SettingError(f"`{setting}` is a list of names, not one string or path.")
    return entries


def _name(setting: str, name: Any) -> str:
    if not isinstance(name, str) or not any(map(str.isalnum, name)):
        raise SettingError(f"`{setting}` has {name!r}; a name is text with a letter or a digit.")
    return name


class Corrections:
    """Names match as whole words, whatever their case, spacing, hyphens or markup."""

    def __init__(self, never: Iterable[str], always: Always) -> None:
        given = always.items() if isinstance(always, Mapping) else _entries("always", always)
        pairs = [
            one if isinstance(one, list | tuple) and len(one) == 2 else (one, "") for one in given
        ]
        self.never = [_name("never", name) for name in _entries("never", never)]
        self.always = {_name("always", name): str(label) for name, label in pairs}
        names = list(self.always)
        self._never = set(name_keys(self.never)[0].tolist())
        keys, stops = name_keys(names)
        for name, key in zip(names, keys.tolist()):
            if key in self._never:
                raise SettingError(f"{name!r} is in both `never` and `always`; take it out of one.")
        self._index = NameIndex.build(keys, stops)
        self._labels = dict(zip(self._index.numbers(keys).tolist(), self.always.values()))

    def after(self, earlier: "Corrections") -> "Corrections":
        """Both together. Where they disagree, these lists win."""
        listed = set(name_keys(list(self.always))[0].tolist()) | self._never

        def kept(names: list[str]) -> list[str]:
            return [n for n, key in zip(names, name_keys(names)[0].tolist()) if key not in listed]

        always = {name: earlier.always[name] for name in kept(list(earlier.always))}
        return Corrections(kept(earlier.never) + self.never, always | self.always)

    def settings(self) -> dict[str, list[Any]]:
        """As a config holds them. It would take $ for a variable, and ＄ matches the same text."""
        never, names = ([n.replace("$", "＄") for n in own] for own in (self.never, self.always))
        pairs = zip(names, self.always.values())
        return {"never": never, "always": [[n, label] if label else n for n, label in pairs]}

    def _listed(self, texts: Sequence[str], label: str) -> list[list[Mention]]:
        """The names of `always` in each text. Of two that overlap, the first and longest."""
        found: list[list[Mention]] = [[] for _ in texts]
        if not self.always:
            return found
        scan = Scan.of(texts)
        firsts = np.flatnonzero(scan.gaps >= PARTED)
        paragraphs = np.column_stack([firsts, np.append(firsts, len(scan))[1:]])
        matches = self._index.matches(token_keys(scan.forms()), paragraphs)
        first, last, name = matches[np.lexsort((-matches[:, 1], matches[:, 0]))].T
        owner = np.searchsorted(scan.starts, first, side="right") - 1
        places = np.stack([scan.begins[first], scan.ends[last - 1]]) - scan.text_starts[owner]
        for t, start, end, n in np.vstack([owner, places, name]).T.tolist():
            if not found[t] or found[t][-1].end <= start:
                found[t].append(
                    Mention(start, end, self._labels[n] or label, texts[t][start:end], 1.0)
                )
        return found

    def apply(
        self, texts: Sequence[str], mentions: Sequence[Sequence[Mention]], label: str = "PRODUCT"
    ) -> list[list[Mention]]:
        """Each text's mentions, corrected. `label` is for the names of `always` that have none.

        A listed name replaces the mentions that it overlaps, unless one holds it and more.
        """
        spelt = [mention.text for own in mentions for mention in own] if self.never else []
        banned = {s for s, key in zip(spelt, name_keys(spelt)[0].tolist()) if key in self._never}
        return [
            _joined([mention for mention in own if mention.text not in banned], listed)
            for own, listed in zip(mentions, self._listed(texts, label))
        ]


def _joined(found: list[Mention], listed: list[Mention]) -> list[Mention]:
    """Both lists are in order, and neither overlaps itself."""
    if not listed:
        return found
    joined: list[Mention] = []
    for forced, mention in sorted(
        [*((True, m) for m in listed), *((False, m) for m in found)],
        key=lambda row: (row[1].start, -row[1].end, not row[0]),
    ):
        if not joined or joined[-1].end <= mention.start:
            joined.append(mention)
        elif forced and mention.end > joined[-1].end:
            joined[-1] = mention
    return joined
