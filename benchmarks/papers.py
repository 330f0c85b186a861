"""Tables 7.1 to 7.4 of Van Kuppevelt (2013), ours beside the published figures.

Each experiment is kept in metrics/papers/; delete its file to run it again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from . import common
from . import papers_runs as runs
from .papers_runs import Result
from .papers_speed import cost_rows
from .rules import PUBLISHED

EXPERIMENTS: dict[str, Callable[[Path], Result]] = {
    "rules": runs.rule_models,
    "crfs": runs.single_crfs,
    "ensembles": runs.ensembles,
    "dutch": partial(runs.conll2002, lang="nl"),
    "spanish": partial(runs.conll2002, lang="es"),
}

# Precision, recall and F1.
TABLE_1 = {
    "crf1": (66.7, 19.0, 29.5),
    "crf2": (42.0, 22.3, 29.1),
    "crf3": (56.2, 19.4, 28.9),
    "crf4": (54.7, 19.4, 28.7),
    "crf5": (66.7, 18.0, 28.4),
    "crf6": (50.0, 9.0, 15.3),
}
# F1 without and with the confidence filter, by the number of members.
TABLE_2 = {
    "2": (35.8, 35.8),
    "3": (36.2, 36.2),
    "4": (37.3, 37.3),
    "5": (37.9, 39.0),
    "6": (38.3, 39.1),
}
# Mentions, precision, recall and F1.
TABLE_3 = {
    "dutch": {
        "PER": (703, 70.3, 81.1, 75.3),
        "LOC": (479, 73.9, 78.1, 75.9),
        "ORG": (686, 83.3, 58.0, 68.3),
        "MISC": (748, 77.7, 71.8, 74.6),
        "overall": (2616, 75.6, 71.8, 73.7),
    },
    "spanish": {
        "PER": (1222, 88.1, 77.7, 82.6),
        "LOC": (984, 64.5, 79.3, 71.1),
        "ORG": (1687, 78.5, 72.9, 75.6),
        "MISC": (444, 54.1, 44.4, 48.8),
        "overall": (4337, 74.9, 72.8, 73.8),
    },
}
# RMSE and average precision for Dutch, Spanish and CPROD1.
TABLE_4 = {
    "exact": ((0.097, 0.681), (0.117, 0.681), (0.177, 0.153)),
    "gamma_average": ((0.108, 0.680), (0.138, 0.676), (0.247, 0.144)),
    "gamma_product": ((0.084, 0.682), (0.117, 0.676), (0.170, 0.151)),
}
REFERENCES = {
    "ideal": (0.718, 0.728, 0.194),
    "constant": (0.543, 0.545, 0.109),
    "worst": (0.391, 0.390, 0.071),
}

Rows = Iterator[Sequence[object]]


def _slashed(values: Iterable[object]) -> str:
    return " / ".join(map(str, values))


def _table_1(got: Result) -> Rows:
    yield (
        "model",
        "P",
        "R",
        "F1",
        "published P / R / F1",
        "F1 by probability",
        "p, the two decoders",
    )
    for name, published in TABLE_1.items():
        both = got["crfs"][name]
        ours, spans = both["viterbi"], both["spans"]
        shown = ours["p"], ours["r"], ours["f1"], _slashed(published), spans["f1"]
        yield f"CRF {name[-1]}", *shown, f"{both['p_value']:.3f}"
    for name, ours in got["rules"].items():
        yield name, ours["p"], ours["r"], ours["f1"], _slashed(PUBLISHED[name]), "", ""


def _table_2(got: Result) -> Rows:
    yield "CRFs", "no filter", "published", "`proposed`", "published", "`vote`", "`exact`"
    for size, (union, filtered) in TABLE_2.items():
        f1 = [got["ensembles"][size][name]["f1"] for name in ("union", "proposed", "vote", "exact")]
        yield f"1 to {size}", f1[0], union, f1[1], filtered, *f1[2:]


def _tests(got: Result) -> Rows:
    yield "six members", "paired test of F1"
    for pair, outcome in got["ensembles"]["tests"].items():
        yield pair, outcome.partition(": ")[2]


def _table_3(got: Result) -> Rows:
    yield "testa", "label", "mentions (published)", "P", "R", "F1", "published P / R / F1"
    for language, labels in TABLE_3.items():
        for label, (mentions, *published) in labels.items():
            ours = got[language]["labels"][label]
            shown = f"{ours['gold']} ({mentions})", ours["p"], ours["r"], ours["f1"]
            yield language.title(), label, *shown, _slashed(published)


def _table_4(got: Result) -> Rows:
    sets = [result["estimators"] for result in (got["dutch"], got["spanish"], got["crfs"]["crf3"])]
    yield (
        "",
        *(f"{name} {what}" for name in ("Dutch", "Spanish", "CPROD1") for what in ("RMSE", "AP")),
    )
    for name, published in TABLE_4.items():
        cells = []
        for ours, (rmse, precision) in zip(sets, published):
            measured = ours[name]["rmse"]
            cells.append(f"{measured[0]:.3f} ({rmse:.3f})" if measured else f"- ({rmse:.3f})")
            cells.append(f"{ours[name]['ap'][0]:.3f} ({precision:.3f})")
        yield f"`{name}`", *cells
    for place, (name, published) in enumerate(REFERENCES.items(), 1):
        pairs = (("", f"{s['exact']['ap'][place]:.3f} ({p:.3f})") for s, p in zip(sets, published))
        yield name, *(cell for pair in pairs for cell in pair)


def _calibration(got: Result) -> Rows:
    yield "text", "decoder", "F1", "entities", "raw RMSE", "RMSE (noise)", "raw ECE", "ECE (noise)"
    for title, results in (
        ("Dutch testb", got["dutch"]),
        ("Spanish testb", got["spanish"]),
    ):
        for decoder in filter(results.get, runs.DECODERS):
            ours, cells = results[decoder], []
            for error in ("rmse", "ece"):
                value, noise, _ = ours["calibrated"][error]
                cells += [f"{ours['raw'][error][0]:.3f}", f"{value:.3f} ({noise:.3f})"]
            yield title, decoder, ours["f1"], ours["predicted"], *cells


TABLES = {
    "Table 7.1: single models on CPROD1 test": _table_1,
    "Table 7.2: F1 of ensembles on CPROD1 test": _table_2,
    "Differences": _tests,
    "Tagging with CRFs 1 to 5, pooled exactly": lambda got: cost_rows(got["ensembles"]["cost"]),
    "Table 7.3: CoNLL-2002": _table_3,
    "Table 7.4: uncalibrated confidence, with the published figures in brackets": _table_4,
    "Calibrated confidence": _calibration,
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, help="run these; print no tables")
    args = parser.parse_args()
    got = {
        name: common.cached(f"papers/{name}", partial(EXPERIMENTS[name], args.data))
        for name in args.only or EXPERIMENTS
    }
    for title, table in () if args.only else TABLES.items():
        header, *rows = table(got)
        print(f"\n{title}\n")
        for row in (header, ["---"] * len(header), *rows):
            print("|", " | ".join(map(str, row)), "|")


if __name__ == "__main__":
    main()
