"""The linker beside character n-gram TF-IDF, on real pairs of shop titles."""

import argparse
from pathlib import Path

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer

from assets.scripts.downloads import quoted_path
from spacy_crf_products.evaluation.resampling import Estimate
from spacy_crf_products.linking.base import choose
from spacy_crf_products.linking.linker import Linker

from .linking_data import Task, shop_tasks, wdc_tasks, without_half

PEERS = [
    {"analyzer": analyzer, "ngram_range": sizes, "sublinear_tf": True}
    for analyzer in ("char", "char_wb")
    for sizes in ((3, 3), (2, 4), (3, 5))
]


def ours(task: Task) -> np.ndarray:
    """[mention, 3]: whether the first candidate is right, its confidence, whether it is given."""
    linker, outcomes = Linker.build(task.catalogue), []
    for mention, true in task.mentions.items():
        (found,) = linker.link([mention])
        given = choose(found, 0.5) is not None
        outcomes.append((found[0].id in true, found[0].confidence, given) if found else (0, 0, 0))
    return np.array(outcomes, float)


def tfidf(task: Task, settings: dict) -> np.ndarray:
    """[mention, 3]: whether the nearest row is right, its cosine, and its lead over the next."""
    vectorizer = TfidfVectorizer(**settings)
    rows = vectorizer.fit_transform(task.catalogue.names)
    cosines = (vectorizer.transform(list(task.mentions)) @ rows.T).toarray()
    right = [task.catalogue.ids[r] in t for r, t in zip(cosines.argmax(1), task.mentions.values())]
    second, first = np.partition(cosines, -2, axis=1)[:, -2:].T
    return np.column_stack([right, first, first - second])


def at_half(outcomes: np.ndarray, column: int = 1) -> float:
    """Precision over the half of the mentions with the highest score."""
    order = np.argsort(-outcomes[:, column], kind="stable")
    return float(outcomes[order[: len(order) // 2], 0].mean())


def best_peer(dev: Task) -> tuple[dict, int]:
    """TF-IDF's best n-grams on the dev pairs, and whether cosine or lead ranks its links best."""
    settings, outcomes = max(((s, tfidf(dev, s)) for s in PEERS), key=lambda p: p[1][:, 0].mean())
    return settings, max((1, 2), key=lambda column: at_half(outcomes, column))


def _row(name: str, mine: np.ndarray, peer: np.ndarray, half: np.ndarray, halves: tuple) -> str:
    sure, given = half[half[:, 1] > 0.9, 0], mine[mine[:, 2] == 1, 0]
    return (
        f"| {name} | {len(mine)} | {100 * mine[:, 0].mean():.1f} | {100 * peer[:, 0].mean():.1f} "
        f"| {100 * halves[0]:.1f} | {100 * halves[1]:.1f} | {given.sum():.0f} of {len(given)} "
        f"| {sure.sum():.0f} of {len(sure)} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    args = parser.parse_args()
    print("| pairs | mentions | top-1 | TF-IDF | P at 50% | TF-IDF | ids right | half gone: >0.9 |")
    print("|---" * 8 + "|")
    for group, load in (("two shops", shop_tasks), ("many shops", wdc_tasks)):
        results = []
        for dev, task in zip(load(args.data, "dev"), load(args.data, args.split)):
            settings, column = best_peer(dev)
            mine, peer = ours(task), tfidf(task, settings)[:, [0, column]]
            results.append((mine, peer, ours(without_half(task, seed=1))))
            print(_row(task.name, *results[-1], (at_half(mine), at_half(peer))), flush=True)
        sizes = [len(mine) for mine, _, _ in results]
        halves = [np.average([at_half(r[k]) for r in results], weights=sizes) for k in (0, 1)]
        mine, peer, half = map(np.concatenate, zip(*results))
        print(_row(f"**all, {group}**", mine, peer, half, tuple(halves)))
        lead = 100 * (mine[:, 0] - peer[:, 0])
        draws = np.random.default_rng(0).choice(lead, (2000, len(lead))).mean(axis=1)
        value, low, high = Estimate.of(lead.mean(), draws)
        print(f"| paired lead in top-1 | | {value:+.1f} ({low:+.1f} to {high:+.1f}) | | | | | |")


if __name__ == "__main__":
    main()
