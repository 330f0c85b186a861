"""Partly labelled examples from a catalogue and unlabelled text."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example

from ..lexicon.files import read_word_list
from ..lexicon.phrases import PhraseIndex
from .texts import read_texts

_SENTENCE_END = re.compile(r"[.!?]+|\s*\n\s*")


def _could_be_a_name(doc: Doc) -> np.ndarray:
    """Tokens with a digit, or a capital that is not there just to open a sentence."""
    doubtful, opens = np.zeros(len(doc), bool), True
    for token in doc:
        word = token.text
        cased = word[1:] != word[1:].lower() if opens else word != word.lower()
        doubtful[token.i] = (cased and not token.is_stop) or any(map(str.isdigit, word))
        opens = bool(_SENTENCE_END.fullmatch(word))
    return doubtful


class CatalogueCorpus:
    """Whole catalogue names are mentions, unless they read like plain words or may be only a part
    of a longer name. Those, and all else that looks like a name, are unknown. The rest is outside.
    """

    def __init__(self, path: Path, catalogue: str | list[str], label: str) -> None:
        self.path, self._catalogue, self._label = path, catalogue, label

    def __call__(self, nlp: Language) -> Iterator[Example]:
        names = (" ".join(name.split()) for name in read_word_list(self._catalogue))
        index = PhraseIndex.from_strings(names, nlp.tokenizer, "LOWER")
        for text in (item.text for item in read_texts(self.path)):
            gold = nlp.tokenizer(text)
            doubtful, mentions = np.append(_could_be_a_name(gold), False), []
            lengths, _ = index.longest(
                gold.to_array("LOWER"), np.array([0, len(gold)]), disjoint=True
            )
            for start in np.flatnonzero(lengths).tolist():
                end = start + int(lengths[start])
                if doubtful[start:end].any() and not (doubtful[start - 1] or doubtful[end]):
                    mentions.append(Span(gold, start, end, self._label))
                else:
                    doubtful[start:end] = True
            unknown = [gold[i : i + 1] for i in np.flatnonzero(doubtful[:-1]).tolist()]
            gold.set_ents([], missing=unknown)
            gold.set_ents(mentions, default="unmodified")
            if len(gold):
                yield Example(nlp.tokenizer(text), gold)
