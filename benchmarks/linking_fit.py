"""Fit the linker's weights on simulated mentions and shop titles, and write them.

The weights ship, so only sets that allow it are read: `cat-android-devices`, `cat-cameras`,
`cat-cars` and the train split of `queryner`, beside our own `assets/names`.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from assets.scripts.downloads import quoted_path
from spacy_crf_products.linking.compare import FEATURES
from spacy_crf_products.linking.linker import WEIGHTS_FILE, Linker

from .linking_data import Task
from .linking_listings import listing_tasks
from .linking_typed import typed_tasks

_L2 = 0.1
_FOR = """covered held contained ends exact code_length code_extended name_covered row_covered
code_overlap"""
_BOUNDS = [(0, None) if name in _FOR.split() else (None, 0) for name in FEATURES]
"""Agreement never counts against a row, nor a difference for it, whatever a simulation's quirks."""


def training_tasks(data: Path) -> list[Task]:
    return listing_tasks(data) + typed_tasks(data)


def examples(tasks: list[Task]) -> dict[str, list[tuple[np.ndarray, np.ndarray]]]:
    """For names and for titles, each mention's [candidate, feature] and which are right."""
    found: dict = {"name": [], "title": []}
    for task in tasks:
        linker = Linker.build(task.catalogue)
        for mention, true in task.mentions.items():
            query, rows, features, _ = linker.evidence(mention)
            right = np.array([task.catalogue.ids[row] in true for row in rows], bool)
            if len(rows):
                found["name" if query.is_name else "title"].append((features, right))
    return found


def fit(cases: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Maximise the probability of the right rows, or of "none" where no candidate is right."""
    features = np.concatenate([table for table, _ in cases])
    right = np.concatenate([marks for _, marks in cases])
    case = np.repeat(np.arange(len(cases)), [len(marks) for _, marks in cases])
    absent = np.bincount(case, right) == 0

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.exp(features @ weights)
        total, good = 1 + np.bincount(case, odds), absent + np.bincount(case, odds * right)
        gradient = (odds / total[case] - odds * right / good[case]) @ features
        return np.log(total / good).sum() + _L2 * weights @ weights, gradient + 2 * _L2 * weights

    return minimize(loss, np.zeros(len(FEATURES)), jac=True, method="L-BFGS-B", bounds=_BOUNDS).x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    data = parser.parse_args().data
    cases = examples(training_tasks(data))
    weights = {
        kind: {name: round(w, 2) + 0.0 for name, w in zip(FEATURES[1:], fit(found)[1:].tolist())}
        for kind, found in cases.items()
    }
    WEIGHTS_FILE.write_text(json.dumps(weights, indent=2) + "\n", "utf-8")
    for name in FEATURES[1:]:
        print(f"{name:20}{weights['name'][name]:7.2f}{weights['title'][name]:7.2f}")


if __name__ == "__main__":
    main()
