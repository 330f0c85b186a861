"""Telling, from common words and from the script, that some texts are not English.

The lack of English words is no evidence: titles and search queries have none either.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

NOT_ENGLISH = "The text does not look English"
_ENGLISH = "the and is of to with for it my this that was have on you but not are from your"
# Frequent words that are rare in English, even in names.
_FOREIGN = (
    "der das und ist nicht ich ein eine einen mein meine meinem auf aber auch sich für von nach "
    "les des une est avec dans pas que qui pour mais très sur j'ai c'est je mon du "
    "una por para pero muy más está es el los las del mi ya "
    "che non di il sono della più anche molto questo ho "
    "não uma com meu minha muito você em foi mas "
    "het een niet ik mijn zijn voor maar ook heb "
    "och att är inte jag på för med og ikke jeg til har "
    "nie się jest że już mój bardzo ale jak na jsem se "
    "bir bu ve için çok değil yang dan tidak saya dengan ini itu và của không là ja ei että"
)
_ENGLISH_WORDS, _FOREIGN_WORDS = frozenset(_ENGLISH.split()), frozenset(_FOREIGN.split())
_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")
_OTHER_SCRIPT = re.compile("[\u0370-\u1dff\u3040-\ud7af]")
_FIRST, _THEN_EVERY, _WINDOW = 30, 1000, 1500  # texts, texts, characters
_Text = TypeVar("_Text")


def looks_foreign(text: str) -> bool:
    words = _WORD.findall(re.sub(r"(?<!\S)\S*[/@]\S*|\.\w+", " ", text))
    letters = "".join(words)
    english = sum(word.lower() in _ENGLISH_WORDS for word in words)
    other_script = len(_OTHER_SCRIPT.findall(letters))
    if other_script >= max(8, 0.3 * len(letters), 10 * english):
        return True
    foreign = [word for word in words if word in _FOREIGN_WORDS]
    return len(set(foreign)) >= 3 and len(foreign) > max(3 * english, 0.06 * len(words))


class LanguageWatch:
    """Looks at the first texts of a stream, and then at one now and then, and warns once."""

    def __init__(self) -> None:
        self._seen, self._window, self._warned = 0, "", False

    def see(self, batch: Sequence[_Text], text_of: Callable[[_Text], str]) -> None:
        seen, self._seen = self._seen, self._seen + len(batch)
        if seen >= _FIRST and -seen % _THEN_EVERY >= len(batch):
            return
        first = max(_FIRST - seen, 0)
        sample = [*batch[:first], *batch[first + -(seen + first) % _THEN_EVERY :: _THEN_EVERY]]
        if self._warned or not sample:
            return
        texts = [text_of(item)[:300] for item in sample]
        self._window = " ".join([self._window, *texts])[-max(_WINDOW, 300 * len(texts)) :]
        if looks_foreign(self._window):
            self._warned = True
            warnings.warn(
                f"{NOT_ENGLISH}, and the bundled model knows only English, so "
                "expect misses. For another language, train a model with --lang.",
                stacklevel=2,
            )
