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
from ..text.docs import true_runs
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


def _is_code(text: str) -> bool:
    return any(map(str.isdigit, text)) and any(map(str.isalpha, text))


class CatalogueCorpus:
    """Whole catalogue names are mentions, unless they read like plain words or may be only a part
    of a longer name. Those are unknown, as are other names with letters and digits or that start
    as a catalogue name does. The rest is outside, or every name would be taken for a product.
    """

    def __init__(self, path: Path, catalogue: str | list[str], label: str) -> None:
        self.path, self._catalogue, self._label = path, catalogue, label

    def __call__(self, nlp: Language) -> Iterator[Example]:
        names = [" ".join(name.split()) for name in read_word_list(self._catalogue)]
        openers = {name.lower().partition(" ")[0] for name in names}
        index = PhraseIndex.from_strings(names, nlp.tokenizer, "LOWER")
        for text in (item.text for item in read_texts(self.path)):
            gold = nlp.tokenizer(text)
            doubtful, mentions = np.append(_could_be_a_name(gold), False), []
            named = doubtful.copy()
            for start, end in true_runs(named):
                run = gold[start:end]
                doubtful[start:end] = _is_code(run.text) or run[0].lower_ in openers
            lengths, _ = index.longest(
                gold.to_array("LOWER"), np.array([0, len(gold)]), disjoint=True
            )
            for start in np.flatnonzero(lengths).tolist():
                end = start + int(lengths[start])
                words = gold[start:end].text
                distinct = _is_code(words) or (
                    end - start > 1 and named[start:end].all() and words[0].isalpha()
                )
                if distinct and not (named[start - 1] or named[end]):
                    mentions.append(Span(gold, start, end, self._label))
                else:
                    doubtful[start:end] = True
            unknown = [gold[i : i + 1] for i in np.flatnonzero(doubtful[:-1]).tolist()]
            gold.set_ents([], missing=unknown)
            gold.set_ents(mentions, default="unmodified")
            if len(gold):
                yield Example(nlp.tokenizer(text), gold)
