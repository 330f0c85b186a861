"""Fit the linker's networks, and write them.

They learn from real mentions against shops that are built from their products, and from simulated
mentions and shop titles. The weights ship, so only sets that allow it are read: the training texts
of `real-text`, `cat-android-devices`, `cat-cameras`, `cat-cars` and the train split of `queryner`.

The present weights say which of a document's links are sure, so after a change of features, run it
twice. `assets/shops/overlap.json` has the weights of `compare`'s features for long titles, which
were fitted on the simulation alone and are held fixed. Their bias is raised by 0.2, as the added
weights mostly count against a row.
"""

import argparse
import json
import random
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from assets.scripts.downloads import quoted_path
from assets.scripts.real_text import ASSETS
from spacy_crf_products._archive import State
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.linking.evidence import COLUMNS, FEATURES
from spacy_crf_products.linking.linker import Linker, products_of
from spacy_crf_products.linking.network import WEIGHTS_FILE

from . import linking_shops
from .linking_data import Task
from .linking_listings import listing_tasks
from .linking_typed import typed_tasks

_UNITS, _L2 = 12, 2.0
_FOR = """shared_codes shared_numbers share_of_row maker_in_text words_in_text linked_in_text
longer_fits""".split()  # noqa: SIM905
_AGAINST = """amounts_differ like_codes both_code both_number brands_differ glued_after glued_before
between_edition next_edition before_accessory after_accessory last_accessory for_before
longer_differs rival_in_text""".split()  # noqa: SIM905
_REAL_IN_LISTINGS = 0.04
_SHOP_SIZES = [10_000] * 2 + [400] * 8 + [12] * 60  # posts
_SIMULATED = 0.4  # the weight of a simulated name, against a real one
_STEPS = 250


class Lesson(NamedTuple):
    """A linker, and texts with the ids that are right for each of their mentions."""

    linker: Linker
    catalogue: Catalogue
    texts: list[tuple[str, dict[str, set[str]]]]
    weight: float


class Case(NamedTuple):
    features: sparse.csr_array  # [candidate, feature]
    right: np.ndarray
    weight: float


def training_tasks(data: Path) -> list[Task]:
    return listing_tasks(data) + typed_tasks(data)


def forgetful(linker: Linker, share: float, rng: random.Random) -> Linker:
    """Without a share of its known products and its words, since new text has others."""
    state, draws = linker.state(), np.random.default_rng(rng.getrandbits(32))
    table = state["products"]
    kept = (draws.random(len(table["makers"])) >= share)[table["products"]]
    keys = np.repeat(np.arange(len(table["sizes"])), table["sizes"])
    table = table | {name: table[name][kept] for name in ("products", "weights")}
    table["sizes"] = np.bincount(keys[kept], minlength=len(table["sizes"]))
    words = {
        heading: " ".join(w for w in own.split() if len(own) < 200 or rng.random() >= share / 3)
        for heading, own in state["words"].items()
    }
    return Linker(state | {"products": table, "words": words})


def real_lessons(data: Path, posts: list[linking_shops.Post]) -> Iterator[Lesson]:
    keeper, rng = linking_shops.Shopkeeper(data, seed=0), random.Random(0)
    for size in _SHOP_SIZES:
        chosen = rng.sample(posts, min(size, len(posts)))
        shop = keeper.shop(linking_shops.products_of(chosen))
        linker = Linker.build(shop.catalogue)
        if size > 12:
            linker = forgetful(linker, rng.choice([0.1, 0.3]), rng)
        texts = [
            (text, {text[a:b]: shop.ids.get(product, set()) for a, b, product in mentions})
            for text, mentions in chosen
        ]
        yield Lesson(linker, shop.catalogue, texts, 1.0)


def simulated_lessons(data: Path) -> Iterator[Lesson]:
    for task in training_tasks(data):
        texts = [("", {mention: true}) for mention, true in task.mentions.items()]
        yield Lesson(Linker.build(task.catalogue), task.catalogue, texts, _SIMULATED)


def cases(lessons: Iterable[Lesson]) -> dict[str, list[Case]]:
    """For each scorer, each mention's candidates and which of them are right."""
    found: dict[str, list[Case]] = {"name": [], "listing": [], "title": []}
    for linker, catalogue, texts, weight in lessons:
        for text, truth in texts:
            for mention, (seen, table) in linker.in_document(list(truth), text.__str__).items():
                if not seen.fits:
                    continue
                right = np.array([catalogue.ids[fit.row] in truth[mention] for fit in seen.fits])
                shown = products_of(seen if text else seen._replace(scorer="title"), right * 1.0)
                case = Case(sparse.csr_array(table[shown.fits]), shown.scores > 0, weight)
                found[seen.scorer].append(case)
                if text and seen.scorer == "name":  # the simulation has no documents, and no mugs
                    found["listing"].append(case._replace(weight=_REAL_IN_LISTINGS))
    return found


def _likelihood(examples: list[Case]) -> tuple[sparse.csr_array, Callable]:
    """All candidates' features, and from their scores the loss and its slope.

    The loss is -log P(the right rows), or -log P("none") where no candidate is right.
    """
    right = np.concatenate([case.right for case in examples])
    weight = np.array([case.weight for case in examples])
    case = np.repeat(np.arange(len(examples)), [len(case.right) for case in examples])
    absent = np.bincount(case, right) == 0

    def loss(scores: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.exp(np.clip(scores, -50, 50))
        total, good = 1 + np.bincount(case, odds), absent + np.bincount(case, odds * right)
        slope = weight[case] * odds * (1 / total[case] - right / good[case])
        return weight @ np.log(total / good), slope

    return sparse.vstack([case.features for case in examples], "csr"), loss


def fit_network(examples: list[Case], units: int = _UNITS) -> State:
    x, likelihood = _likelihood(examples)
    size = len(FEATURES) * (1 + units)
    penalty = np.append(np.tile([_L2 / 6] + [_L2] * units, len(FEATURES)), [_L2] * 2 * units)

    def parts(flat: np.ndarray) -> tuple[np.ndarray, ...]:
        return flat[:size].reshape(len(FEATURES), -1), *flat[size:].reshape(2, units)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights, bias, output = parts(flat)
        sums = x @ weights
        hidden = np.tanh(sums[:, 1:] + bias)
        value, slope = likelihood(sums[:, 0] + hidden @ output)
        inner = np.outer(slope, output) * (1 - hidden**2)
        gradient = [(x.T @ np.column_stack([slope, inner])).ravel(), inner.sum(0), slope @ hidden]
        return value + penalty @ flat**2, np.concatenate(gradient) + 2 * penalty * flat

    start = np.random.default_rng(0).normal(0, 0.1, size + 2 * units)
    result = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS})
    weights, bias, output = (np.round(part, 3) + 0.0 for part in parts(result.x))
    features = dict(zip(FEATURES, weights.tolist()))
    return {"bias": bias.tolist(), "output": output.tolist(), "features": features}


def fit_linear(examples: list[Case], fixed: dict[str, float]) -> State:
    """Weights for `_FOR` and `_AGAINST`, beside fixed ones.

    Agreement never counts against a row, nor a difference for it: a freer model learns the
    simulation's quirks, and does worse on real titles. So the simulation's own bias is dropped too.
    """
    x, likelihood = _likelihood(examples)
    names = ["bias", *_FOR, *_AGAINST]
    known = x @ np.array([fixed.get(name, 0) for name in FEATURES])
    x = x[:, [COLUMNS[name] for name in names]]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = likelihood(known + x @ weights)
        return value + _L2 * weights @ weights, x.T @ slope + 2 * _L2 * weights

    bounds = [(None, None)] + [(0, None)] * len(_FOR) + [(None, 0)] * len(_AGAINST)
    found = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B", bounds=bounds).x
    weights = dict(zip(names, found.tolist())) | fixed
    features = {name: [round(weight, 3) + 0.0] for name, weight in weights.items()}
    return {"bias": [], "output": [], "features": features}


def fit_all(found: dict[str, list[Case]]) -> State:
    overlap = json.loads((ASSETS / "shops" / "overlap.json").read_text("utf-8"))
    linear = {scorer: fit_linear(found[scorer], fixed) for scorer, fixed in overlap.items()}
    return {"name": fit_network(found["name"]), **linear}


def write(networks: State) -> None:
    """JSON, with a feature to a line."""
    text = json.dumps(networks).replace('], "', '],\n"').replace('}, "', '},\n"')
    WEIGHTS_FILE.write_text(text + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    data = parser.parse_args().data
    posts = linking_shops.training_posts(data)
    write(fit_all(cases(chain(real_lessons(data, posts), simulated_lessons(data)))))


if __name__ == "__main__":
    main()
