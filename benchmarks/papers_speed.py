"""What five members cost, in training and tagging, as a multiple of one CRF. On CPROD1.

Tagging takes tokenized Docs. Cold is a model's first pass over the text, and warm its second.
"""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_model_from_config

from spacy_crf_products.cli._training import read_config

from . import common


def _seconds(work: Callable[..., object], *given: object) -> float:
    start = time.process_time()
    work(*given)
    return time.process_time() - start


def _pipelines(data: Path, which: str) -> list[Language]:
    """One CRF, and an ensemble that has it among its five members."""
    if which == "papers":
        paths = {"paths.dictionary": str(data / "cprod1/dictionary.dat")}
        one, five = (read_config(f"papers/{name}", paths) for name in ("crf1", "ensemble"))
        del five["components"]["crf_ensemble"]["members"]["crf6"]
        five["components"]["crf_ensemble"]["pooling"] = "exact"
        one["components"]["crf_ner"]["decoder"] = {"@misc": "crf_products.SpanDecoder.v1"}
    else:
        one, five = read_config("products"), read_config("ensemble")
    one["components"]["crf_ner"]["folds"] = five["components"]["crf_ensemble"]["folds"] = 0
    return [load_model_from_config(config, auto_fill=True) for config in (one, five)]


def _passes(pipe: Any, saved: bytes, docs: list[Doc]) -> tuple[float, float]:
    pipe.from_bytes(saved)  # which empties the word table
    pipe(Doc(pipe.vocab, ["start"]))
    seconds = []
    for _ in range(2):
        for doc in docs:
            doc.set_ents([], default="missing")
        seconds.append(_seconds(lambda: list(pipe.pipe(docs))))
    return seconds[0], seconds[1]


def measure(data: Path, which: str) -> dict[str, Any]:
    pipelines = _pipelines(data, which)
    train = common.cprod1(data, "train", nlp=pipelines[0])
    docs = [common.bare(doc) for doc in common.cprod1(data, "dev", "test", nlp=pipelines[0])]
    for nlp in pipelines:  # loads the kernels
        common.fit(nlp, [doc for doc in train if doc.ents][:5])
    training = [_seconds(common.fit, nlp, train) for nlp in pipelines]
    pipes = [nlp.pipeline[0][1] for nlp in pipelines]
    for pipe in pipes:
        pipe.threshold = 0.1  # low, as tuned ones are on this corpus
    saved = [pipe.to_bytes() for pipe in pipes]
    rounds = [[_passes(*pair, docs) for pair in zip(pipes, saved)] for _ in range(6)][1:]
    tagging = {
        state: [median(each[model][i] for each in rounds) for model in range(2)]
        for i, state in enumerate(("cold", "warm"))
    }
    members = len(pipes[1]._recipe.names)
    return {"tokens": sum(map(len, docs)), "members": members, "training": training, **tagging}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument(
        "--configs", nargs="+", choices=("papers", "shipped"), default=["papers", "shipped"]
    )
    args = parser.parse_args()
    for which in args.configs:
        got = common.cached(f"papers/speed-{which}", lambda which=which: measure(args.data, which))
        print(f"{which} configs, {got['members']} members, {got['tokens']:,} tokens tagged")
        for state in ("training", "cold", "warm"):
            one, five = got[state]
            print(f"  {state}: {five:.3f} s against {one:.3f} s, {five / one:.2f} times")


if __name__ == "__main__":
    main()
