"""The look-up baseline and the heuristic model on CPROD1, beside the published figures.

`baseline` and `heuristic` give one evaluation record a document. With `--choose`, the candidates
for the heuristic model's filters are ranked on train and dev.
"""

import argparse
import warnings
from collections.abc import Mapping
from functools import cache
from itertools import combinations
from pathlib import Path

import spacy
from spacy.tokens import Doc

from assets.scripts.downloads import quoted_path
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation.records import ScoredText
from spacy_crf_products.evaluation.scores import score
from spacy_crf_products.evaluation.tagging import gold_record
from spacy_crf_products.lexicon.files import Catalogue, read_catalogue
from spacy_crf_products.lexicon.word_lists import WordLists
from spacy_crf_products.metrics import count_matches
from spacy_crf_products.rules.filters import PRESETS, Filter, objection
from spacy_crf_products.rules.heuristics import ProductRules
from spacy_crf_products.rules.lookup import Lookup, Matches

from .linking_data import all_titles, of_titles

PUBLISHED = {"baseline": (64.5, 9.5, 16.5), "heuristic": (52.6, 19.0, 27.9)}
CHOSEN_FILTERS = {
    "mention_length": PRESETS["mild"]["mention_length"],
    **{name: PRESETS["strict"][name] for name in ("brandname", "first_token", "preceding_words")},
}
_SPLITS = {"train": "training-annotated", "dev": "leaderboard", "test": "evaluation"}
_CATALOGUES = {
    "cat-android-devices/devices.json": {"aliases": "model"},
    "cat-cameras/sensor_database.csv": {"name": "CameraModel", "brand": "CameraMaker"},
    "cat-cars": {},
    "cat-pc-parts": {},
    "cat-twitter-lexicons/product": {},
    "cat-twitter-lexicons/business.consumer_product": {},
    "cat-twitter-lexicons/automotive.model": {},
    "cat-twitter-lexicons/cvg.cvg_platform": {},
}


@cache
def gold_docs(data: Path, split: str) -> list[Doc]:
    """A split on the corpus's own tokens, as the paper has them."""
    path = data / "cprod1" / f"{_SPLITS[split]}-text.json"
    return load_docs(path, spacy.blank("en"), own_tokens=True, report=lambda problem: None)


@cache
def stand_in_catalogue(data: Path) -> Catalogue:
    """Public lists of products, in place of the contest's catalogue. Brands lead their names."""
    names = dict.fromkeys(all_titles(data))
    for path, columns in _CATALOGUES.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # some rows have no name
            part = read_catalogue(data / path, columns)
        names.update(dict.fromkeys(map(part.full_name, range(len(part)))))
        for brand, aliases in zip(part.brands, part.aliases):
            names.update(dict.fromkeys(f"{brand} {alias}" for alias in aliases))
    return of_titles(names)


@cache
def contest_words(data: Path) -> WordLists:
    dictionary = str(data / "cprod1" / "dictionary.dat")
    return WordLists.read({"brands": dictionary, "common_words": dictionary})


def _records(docs: list[Doc], found: list[Matches]) -> list[ScoredText]:
    return [
        gold_record(doc).with_predictions(
            (doc[start].idx, doc[start:end].end_char, label) for start, end, label in mentions
        )
        for doc, mentions in zip(docs, found)
    ]


def _filtered(
    docs: list[Doc], found: list[Matches], filters: Mapping[str, Filter], words: WordLists
) -> list[Matches]:
    return [
        [m for m in mentions if not objection(doc[m[0] : m[1]], filters, words)]
        for doc, mentions in zip(docs, found)
    ]


def baseline(data: Path, split: str = "test", min_precision: float = 0.0) -> list[ScoredText]:
    """The longest match of the training mentions, case and all."""
    lookup = Lookup.fit(gold_docs(data, "train"), min_precision=min_precision)
    return _records(gold_docs(data, split), lookup.find(gold_docs(data, split)))


def _rules(data: Path, methods: list[str]) -> ProductRules:
    rules = ProductRules.build(stand_in_catalogue(data), methods=methods, words=contest_words(data))
    if "b" in methods:
        rules.count_words(gold_docs(data, "train"), 0.0001)
    return rules


def heuristic(
    data: Path, split: str = "test", methods: tuple[str, ...] = ("a",)
) -> list[ScoredText]:
    """Method a with the contest's word lists, and the filters chosen on train and dev."""
    docs = gold_docs(data, split)
    found = _rules(data, list(methods)).find(docs)
    return _records(docs, _filtered(docs, found, CHOSEN_FILTERS, contest_words(data)))


def _with_full_catalogue(data: Path) -> list[ScoredText]:
    """Method a on train, with train's own mentions in the catalogue: a ceiling, not a result."""
    docs, words = gold_docs(data, "train"), contest_words(data)
    names = stand_in_catalogue(data).names + [span.text for doc in docs for span in doc.ents]
    rules = ProductRules.build(of_titles(names), methods=["a"], words=words)
    return _records(docs, _filtered(docs, rules.find(docs), CHOSEN_FILTERS, words))


def _choose(data: Path) -> None:
    docs, words = gold_docs(data, "train") + gold_docs(data, "dev"), contest_words(data)
    gold = {(d, span.start, span.end) for d, doc in enumerate(docs) for span in doc.ents}
    filters = {f"{p}.{name}": check for p in PRESETS for name, check in PRESETS[p].items()}
    del filters["mild.token"], filters["mild.special_character"]  # the strict preset has them too
    subsets = [set(c) for size in range(len(filters) + 1) for c in combinations(filters, size)]
    for methods in (["a"], ["b"], ["c"], ["for"], ["a", "c"], ["a", "b", "c", "for"]):
        objectors = {
            (d, start, end): {n for n, check in filters.items() if check(docs[d][start:end], words)}
            for d, mentions in enumerate(_rules(data, methods).find(docs))
            for start, end, _ in mentions
        }
        counts = [
            count_matches((span for span, names in objectors.items() if not names & subset), gold)
            for subset in subsets
        ]
        best = max(range(len(subsets)), key=lambda i: counts[i].f1)
        strict = subsets.index({name for name in filters if name.startswith("strict")})
        print(
            f"{'+'.join(methods):10} F1 unfiltered {100 * counts[0].f1:.1f}, "
            f"strict {100 * counts[strict].f1:.1f}, best {100 * counts[best].f1:.1f} "
            f"(P {100 * counts[best].precision:.1f}) with {sorted(subsets[best])}"
        )
    print(f"method a on train: {score(heuristic(data, 'train'))}")
    print(f"the same, with train's mentions in the catalogue: {score(_with_full_catalogue(data))}")
    for share in (0.0, 0.1, 0.3, 0.5):
        print(f"baseline on dev, min_precision {share}: {score(baseline(data, 'dev', share)).f1}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    parser.add_argument("--choose", action="store_true")
    args = parser.parse_args()
    if args.choose:
        _choose(args.data)
        return
    print(f"{len(stand_in_catalogue(args.data)):,} catalogue names")
    print("| CPROD1 test | precision | recall | F1 | published P / R / F1 |\n" + "|---" * 5 + "|")
    for name, records, published in (
        ("baseline", baseline(args.data), PUBLISHED["baseline"]),
        ("baseline, `min_precision` 0.1", baseline(args.data, min_precision=0.1), ()),
        ("method a with filters", heuristic(args.data), PUBLISHED["heuristic"]),
        ("methods a and c with filters", heuristic(args.data, methods=("a", "c")), ()),
    ):
        scores, figures = score(records), " / ".join(map(str, published))
        print(f"| {name} | {scores.precision} | {scores.recall} | {scores.f1} | {figures} |")


if __name__ == "__main__":
    main()
