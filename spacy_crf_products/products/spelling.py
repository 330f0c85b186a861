"""Other ways to write a name, and one way to write a name that no list has."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

PIECE = re.compile(r"\d+|[^\W\d]+")
_YEAR = re.compile(r"(?:19|20)\d\d")
_CAPACITY = re.compile(r"\d+[mgt]b")
_LEADING = frozenset(("the", "a", "an", "my", "new", "original"))
_VOWEL = re.compile(r"[^b-df-hj-np-tv-xz]")
TYPO_LETTERS = 6
"""A shorter word that differs by a letter is more likely another name: iPad, iPod."""


def written(piece: str) -> str:
    """The case of a piece of which nothing is known."""
    return piece.upper() if len(piece) <= 3 or not _VOWEL.search(piece) else piece.capitalize()


def gap(left: str, right: str, cases: Mapping[str, str]) -> str:
    """What parts two pieces. It depends on them alone, so "ZX 20" and "zx-20" come out alike."""
    if left.isdigit() and right.isdigit():
        return "." if len(right) <= 2 else "-"
    if left.isdigit() == right.isdigit():
        return " "
    letters = left if right.isdigit() else right
    shown = cases.get(letters) or written(letters)
    return "" if shown.isupper() and len(letters) <= (4 if right.isdigit() else 3) else " "


def normal_form(pieces: Sequence[str], cases: Mapping[str, str], start: str = "") -> str:
    """`start` and then the pieces. `cases` has the words that `written` would get wrong."""
    last = "".join(PIECE.findall(start)[-1:]).lower()
    for piece in pieces:
        start += gap(last, piece, cases) if last else ""
        start, last = start + (cases.get(piece) or written(piece)), piece
    return start[:1].upper() + start[1:] if start.partition(" ")[0].islower() else start


def trimmed(words: list[str]) -> list[str]:
    """Without an article or a year in front, or a capacity behind."""
    while len(words) > 1 and (words[0] in _LEADING or _YEAR.fullmatch(words[0])):
        words = words[1:]
    while len(words) > 1 and _CAPACITY.fullmatch(words[-1]):
        words = words[:-1]
    return words


def singulars(words: list[str]) -> Iterator[list[str]]:
    *head, last = words
    if last.endswith("s") and len(last) > 2:
        yield [*head, last[:-1]]
        if last.endswith("es"):
            yield [*head, last[:-2]]


def rotations(words: list[str]) -> Iterator[list[str]]:
    """ "Mk2 Golf" is "Golf Mk2"."""
    return (words[cut:] + words[:cut] for cut in range(1, min(len(words), 4)))


def _deletions(word: str) -> list[str]:
    return [word, *(word[:i] + word[i + 1 :] for i in range(1, len(word)))]


def _is_one_slip(word: str, right: str) -> bool:
    """Given that they share a deletion. A letter more at the end makes another model: MavicX."""
    if len(word) != len(right):
        return not word.startswith(right)
    differing = [i for i, (a, b) in enumerate(zip(word, right)) if a != b]
    return len(differing) == 1 or (len(differing) == 2 and sorted(word) == sorted(right))


class Typos:
    """Finds the words that are one slip away. The first letter must be right."""

    def __init__(self, words: Iterable[str]) -> None:
        self._near = defaultdict(list)
        for word in words:
            for shorter in _deletions(word):
                self._near[shorter].append(word)

    def mended(self, word: str) -> Iterator[str]:
        for shorter in filter(self._near.__contains__, _deletions(word)):
            yield from (right for right in self._near[shorter] if _is_one_slip(word, right))
