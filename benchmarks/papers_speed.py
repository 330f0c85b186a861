"""What an ensemble costs in tagging CPROD1, as a multiple of each of its CRFs alone.

The Docs are tokenized. Cold is a model's first pass over the text, and warm its second.
"""

import time
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.util import load_model_from_config

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.confidence.calibration import Calibration
from spacy_crf_products.model.recogniser import Recogniser
from spacy_crf_products.variants.ensemble.model import Ensemble

from . import common


def _alone(ensemble: Ensemble, name: str) -> Recogniser:
    """A member as `crf_ner` would run it: with its own features only, and an empty word table."""
    crf, config = copy(ensemble.crfs[name]), ensemble.config.configs[name]
    crf.features = config.features
    return Recogniser(config, crf, Calibration())


def _passes(pipe: Any, model: Ensemble | Recogniser, docs: list[Doc]) -> list[float]:
    pipe._model, seconds = model, []
    pipe(Doc(pipe.vocab, ["start"]))
    for _ in range(2):
        for doc in docs:
            doc.set_ents([], default="missing")
        start = time.process_time()
        tagged = list(pipe.pipe(docs))
        seconds.append(time.process_time() - start)
    if not any(doc.ents for doc in tagged):
        raise RuntimeError("A model found nothing, so its time says nothing.")
    return seconds


def tagging_cost(pipe: Any, gold: list[Doc]) -> dict[str, Any]:
    """Median seconds of the ensemble, and then of each CRF, at a threshold as low as tuned ones."""
    trained, docs = pipe._model, [common.bare(doc) for doc in gold]
    makers = [partial(replace, trained, calibration=Calibration())]
    makers += [partial(_alone, trained, name) for name in trained.crfs]
    pipe.threshold = 0.1
    rounds = [[_passes(pipe, make(), docs) for make in makers] for _ in range(5)]
    pipe._model, pipe.threshold = trained, None
    cold, warm = np.median(rounds, axis=0).T.tolist()
    return {"tokens": sum(map(len, docs)), "cold": cold, "warm": warm}


def cost_rows(cost: dict[str, Any]) -> list[tuple[str, ...]]:
    rows = [("", "tokens/s", "times its median CRF", "its slowest", "its fastest")]
    for state in ("cold", "warm"):
        whole, *alone = cost[state]
        ratios = (f"{whole / pick(alone):.1f}" for pick in (np.median, max, min))
        rows.append((state, f"{round(cost['tokens'] / whole, -4):,.0f}", *ratios))
    return rows


def measure(data: Path, name: str) -> dict[str, Any]:
    config = read_config(name, {"components.crf_ensemble.folds": 0})
    nlp = load_model_from_config(config, auto_fill=True)
    common.fit(nlp, common.cprod1(data, "train", nlp=nlp))
    return tagging_cost(nlp.get_pipe("crf_ensemble"), common.cprod1(data, "test", nlp=nlp))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--config", default="ensemble")
    args = parser.parse_args()
    for row in cost_rows(measure(args.data, args.config)):
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
