"""Generated text without products, of the kinds that surround the posts on a web page.

Sentences alone teach that anything odd and capitalised is a product. Pages are full of menus,
user names, words run together and other languages.
"""

import string
from collections.abc import Sequence

import numpy as np

_VOWELS, _CONSONANTS = "aeiou", "bcdfghjklmnprstvz"


class Clutter:
    """`lines` are texts without products, and `names` are names of people, places and groups."""

    def __init__(
        self, lines: Sequence[str], names: Sequence[str], rng: np.random.Generator
    ) -> None:
        self._lines, self._names, self._rng = lines, names, rng
        self._words = [w for line in lines for w in line.split() if w.isalpha() and w.islower()]
        self._long_words = sorted({word for word in self._words if len(word) > 3})

    def _one_of(self, choices: Sequence[str]) -> str:
        return choices[int(self._rng.integers(len(choices)))]

    def _number(self) -> str:
        return str(self._rng.integers(10 ** self._rng.integers(1, 5)))

    def _foreign(self, text: str) -> str:
        """Vowels swapped for vowels and consonants for consonants: words that no table knows."""
        letters = _VOWELS + _CONSONANTS
        others = "".join(
            c for kind in (_VOWELS, _CONSONANTS) for c in self._rng.permutation([*kind])
        )
        return text.translate(str.maketrans(letters + letters.upper(), others + others.upper()))

    def word(self) -> str:
        return self._one_of(self._long_words if self._rng.random() < 0.5 else self._words)

    def user_name(self) -> str:
        first = self._one_of(
            [self.word(), self.name().split()[0].lower(), self._foreign(self.word())]
        )
        parts = [first, *([self.word()] if self._rng.random() < 0.5 else [])]
        style = self._rng.choice([0, 1, 2], p=[0.5, 0.42, 0.08])
        name = self._one_of(["", "", "", "_"]).join([p, p.title(), p.upper()][style] for p in parts)
        return name + (self._number() if self._rng.random() < 0.45 else "")

    def name(self) -> str:
        return self._one_of(self._names)

    def heading(self) -> str:
        words = [self.word().title() for _ in range(self._rng.integers(1, 5))]
        return " ".join(words).upper() if self._rng.random() < 0.15 else " ".join(words)

    def acronym(self) -> str:
        return "".join(self._rng.choice([*string.ascii_uppercase], self._rng.integers(2, 5)))

    def stand_in(self) -> str:
        """Something that is no product, to put where a product stood."""
        makers = [self.word, self.word, self.name, self.heading, self.acronym, self.user_name]
        return makers[self._rng.integers(len(makers))]()

    def line(self) -> str:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.3:
            return self._foreign(self._one_of(self._lines))
        if kind < 0.4:
            return self._one_of(self._lines).title()
        makers = [self.heading, self.heading, self.user_name, self.name, self._number, self.word]
        parts = [makers[i]() for i in rng.integers(len(makers), size=rng.integers(1, 8))]
        joins = [" ", " ", " ", " ", "", " - ", ", ", ": ", " | ", " & ", ". "]
        text = "".join(part + self._one_of(joins) for part in parts).strip(" -,|&")
        return self._foreign(text) if kind > 0.88 else text
