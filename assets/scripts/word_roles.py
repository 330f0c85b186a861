"""What labelled text and name lists say about words, and networks that extend it to all words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_crf_products.errors import import_extra
from spacy_crf_products.text.words import unaccented

from . import word_sources as sources
from .name_lists import other_names

ROLES = ("plain", "brand", "name")
ENTITIES = ("plain", "person", "place", "group", "company", "work", "product", "other")
_ENTITY_OF = {
    **dict(zip(("PER", "LOC", "GRP", "CORP", "CW"), ENTITIES[1:])),
    **dict(zip(("person", "location", "group", "corporation", "creative-work"), ENTITIES[1:])),
    **{"": "plain", "product": "product", "PRODUCT": "product", "FASHION_BRAND": "company"},
}
_FOLDS = 4

Votes = dict[str, Counter[str]]


def _keys(doc: Doc) -> Iterator[str]:
    return (unaccented(token.lower_) for token in doc)


def listed_words(nlp: Language) -> dict[str, str]:
    """For each word of our lists of other names: the kinds that it is a name of, or else the kind
    that it is most often a part of.
    """
    whole, parts = defaultdict[str, set[str]](set), defaultdict[str, Counter[str]](Counter)
    for kind, names in other_names().items():
        for doc in map(nlp.tokenizer, names):
            if len(doc) == 1:
                whole[next(_keys(doc))].add(kind)
            for token, key in zip(doc, _keys(doc)):
                if token.text[0].isupper():
                    parts[key][kind] += 1
    listed = {word: f"in {kinds.most_common(1)[0][0]}" for word, kinds in parts.items()}
    return listed | {word: "+".join(sorted(kinds)) for word, kinds in whole.items()}


def role_votes(
    data: Path, nlp: Language, own_text: Sequence[Doc], public: Mapping[str, Sequence[Doc]]
) -> Votes:
    """Each word's one role in product names: plain, a brand, or part of a name."""
    votes, listed = defaultdict[str, Counter[str]](Counter), sources.catalogue_names(data)
    for brand, name in [*sources.own_names(), *listed["cars"], *listed["cameras"]]:
        for role, text in (("brand", brand), ("name", name)):
            for key in _keys(nlp.tokenizer(text)):
                votes[key][role] += 1
    for doc in own_text:
        for token, key in zip(doc, _keys(doc)):
            if token.ent_type_:
                votes[key]["name"] += not votes[key]["brand"]
            elif token.is_lower or not votes[key]["brand"]:
                votes[key]["plain"] += 1
    for name, docs in public.items():
        for doc in docs:
            for token, key in zip(doc, _keys(doc)):
                kind = _ENTITY_OF.get(token.ent_type_, "product")
                if kind not in ("product", "company") and (kind == "plain" or "stack" not in name):
                    votes[key]["plain"] += not +votes[key]
    return {word: Counter([own.most_common(1)[0][0]]) for word, own in votes.items() if +own}


def entity_votes(
    nlp: Language, own_text: Sequence[Doc], public: Mapping[str, Sequence[Doc]]
) -> Votes:
    """How often each word is in each kind of name. Being a listed name counts as three uses."""
    votes = defaultdict[str, Counter[str]](Counter)
    for name in ("wnut17", "multiconer1-en"):
        for doc in public[name]:
            for token, key in zip(doc, _keys(doc)):
                if token.ent_type_ in _ENTITY_OF:
                    votes[key][_ENTITY_OF[token.ent_type_]] += 1
    for doc in own_text:
        for token, key in zip(doc, _keys(doc)):
            if token.ent_type_ and (token.ent_iob_ == "I" or token.is_lower):
                votes[key]["product"] += 1
    brands, products = (sorted(set(filter(None, side))) for side in zip(*sources.own_names()))
    lists = other_names() | {"product": products}
    for kind, names in (lists | {"company": lists["company"] + brands}).items():
        for doc in map(nlp.tokenizer, names):
            for key in _keys(doc):
                votes[key][kind] += 3 if len(doc) == 1 else 1
    return votes


def chances(
    words: Sequence[str], inputs: np.ndarray, votes: Votes, classes: Sequence[str]
) -> np.ndarray:
    """[words, classes]. Every word is scored by a network that did not train on it, so that a CRF
    trained on the same text trusts the scores no more than they deserve on new words.
    """
    networks = import_extra("sklearn.neural_network", "build")
    rows, labels, shares = map(
        np.array,
        zip(
            *(
                (row, classes.index(kind), count / votes[word].total())
                for row, word in enumerate(words)
                for kind, count in votes.get(word, {}).items()
            )
        ),
    )
    fold, out = np.arange(len(words)) % _FOLDS, np.zeros((len(words), len(classes)))
    for k in range(_FOLDS):
        known = fold[rows] != k
        network = networks.MLPClassifier((128,), alpha=0.02, max_iter=12, random_state=k)
        network.fit(inputs[rows[known]], labels[known], sample_weight=shares[known])
        out[fold == k] = network.predict_proba(inputs[fold == k])
    return out
