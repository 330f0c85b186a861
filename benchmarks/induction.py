"""What induced templates gain, how long induction takes, and how good its rules are."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_model_from_config

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.corpora import Corpus, load_docs
from spacy_crf_products.crf.scheme import Scheme
from spacy_crf_products.evaluation import assign_folds, make_records, paired_test, score
from spacy_crf_products.evaluation.tagging import gold_record
from spacy_crf_products.metrics import Counts
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.dataset import gold_rows
from spacy_crf_products.variants.induction.ripper import Ripper
from spacy_crf_products.variants.induction.table import Table
from spacy_crf_products.variants.induction.templates import Induction

from . import common

KPWR = "kpwr/kpwr-ner-n82-test.iob"
HIPE = "hipe2020/HIPE-2022-v2.1-hipe2020-{}-de.tsv"
MORPHOLOGY = ("lemma", "ctag", "morph", "agreement")
DEFAULT = {"@misc": "crf_products.Ripper.v1"}
PAPER = DEFAULT | {"negation": False, "runs": 1, "check": False}


def paper_config(without: Sequence[str] = (), induction: Any = None, gap: bool = False) -> Any:
    config = read_config("papers/induction")
    config["initialize"]["components"] = {}
    block = config["components"]["crf_ner"]
    block["induction"], features = induction, block["features"]
    features["templates"] = [t for t in features["templates"] if t.split("[")[0] not in without]
    if gap:
        features["featurizers"]["gap"] = {"@misc": "crf_products.Spacing.v1"}
        features["templates"].append("gap[-2:2]")
    return config


def product_config(induction: Any) -> Any:
    """The general features and a fixed threshold on the raw probability, so nothing is tuned."""
    config = read_config("ner")
    config["initialize"]["components"] = {}
    config["components"]["crf_ner"] = {
        "factory": "crf_ner",
        "features": {"@misc": "crf_products.Features.v1", "base": "general"},
        "induction": induction,
        "folds": 0,
        "threshold": 0.2,
    }
    return config


def kpwr(data: Path) -> list[Doc]:
    reader = read_config("papers/induction")["corpora"]["train"]
    options = {key: value for key, value in reader.items() if key not in ("@readers", "path")}
    return [example.reference for example in Corpus(data / KPWR, options)(spacy.blank("pl"))]


def _predictions(config: Any, train: Sequence[Doc], test: Sequence[Doc]) -> dict[str, Any]:
    config["nlp"]["lang"] = train[0].lang_
    nlp: Language = load_model_from_config(config, vocab=train[0].vocab, auto_fill=True)
    pipe: Any = nlp.get_pipe("crf_ner")
    started = time.process_time()
    pipe._model = pipe._fit([sample_of(doc) for doc in train], [])
    seconds = time.process_time() - started
    return {
        "spans": [record.predicted for record in make_records(nlp, test, gold_tokens=True)],
        "templates": pipe._model.crf.features.templates[len(pipe._config.features.templates) :],
        "seconds": seconds,
    }


def compare(
    name: str,
    configs: dict[str, Any],
    splits: Sequence[tuple[Sequence[Doc], Sequence[Doc]]],
) -> None:
    """Score each config over the (train, test) splits, and test it against the one before."""
    gold, scored = [gold_record(doc) for _, test in splits for doc in test], []
    for variant, config in configs.items():
        runs = [
            common.cached(
                f"induction/{name}-{variant}-{fold}", lambda c=config, s=split: _predictions(c, *s)
            )
            for fold, split in enumerate(splits)
        ]
        spans = (found for run in runs for found in run["spans"])
        scored.append([record.with_predictions(found) for record, found in zip(gold, spans)])
        print(
            f"{name} {variant}: F1 {score(scored[-1]).f1}; "
            f"{np.mean([len(run['templates']) for run in runs]):.0f} induced templates, "
            f"{np.mean([run['seconds'] for run in runs]):.1f} s to train",
            flush=True,
        )
        if len(scored) > 1:
            print(f"  against the row before: {paired_test(scored[-1], scored[-2])}", flush=True)


def _splits(docs: Sequence[Doc], folds: int) -> list[tuple[list[Doc], list[Doc]]]:
    dealt = list(zip(docs, assign_folds(docs, folds, 0)))
    return [
        ([doc for doc, f in dealt if f != fold], [doc for doc, f in dealt if f == fold])
        for fold in range(folds)
    ]


def on_kpwr(data: Path) -> None:
    configs = {
        "base": paper_config(["enclosure"]),
        "enclosure": paper_config(),
        "default": paper_config(induction=DEFAULT),
    }
    compare("kpwr", configs, _splits(kpwr(data), 10))


def on_hipe(data: Path) -> None:
    options = {"own_tokens": True, "sentences": 0, "label_map": {"*": "NAME"}}
    nlp = spacy.blank("de")
    train, test = (
        load_docs(data / HIPE.format(split), nlp, report=lambda problem: None, **options)
        for split in ("train", "test")
    )
    configs = {
        "enclosure": paper_config(MORPHOLOGY),
        "spacing": paper_config(MORPHOLOGY, gap=True),
    }
    compare("hipe", configs, [(train, test)])


def on_cprod1(data: Path) -> None:
    configs = {"general": product_config(None), "default": product_config(DEFAULT)}
    compare("cprod1", configs, _splits(common.cprod1(data, "train", "dev"), 5))


def _first(docs: Sequence[Doc], tokens: int) -> Sequence[Doc]:
    return docs[: 1 + np.searchsorted(np.cumsum([len(doc) for doc in docs]), tokens)]


def _config() -> Any:
    return load_model_from_config(paper_config(), auto_fill=True).get_pipe("crf_ner")._config


def speed(data: Path) -> None:
    def measure() -> dict[str, float]:
        config, samples = _config(), [sample_of(doc) for doc in _first(kpwr(data), 69_000)]
        Induction()(config, samples[:20], ["NAME"])  # loads the kernels
        result = {"tokens": float(sum(len(sample.doc) for sample in samples))}
        for name, settings in (("published", PAPER), ("default", DEFAULT)):
            induction = Induction(**{key: v for key, v in settings.items() if key != "@misc"})
            started = time.process_time()
            induction(config, samples, ["NAME"])
            result[f"{name} seconds"] = round(time.process_time() - started, 1)
        return result

    print("speed:", common.cached("induction/speed", measure))


def _against_wittgenstein(data: Path) -> dict[str, list[list[float]]]:
    """Whether a token starts a name: 4,000 tokens to learn from, and the rest to judge on."""
    import pandas
    import wittgenstein

    samples, scheme = [sample_of(doc) for doc in kpwr(data)], Scheme("iob", ["NAME"])
    table = Table(_config().features, ["first", "pattern", "morph.class", "morph.case"], 2)
    (batch,) = table.read([sample.doc for sample in samples], "sentences")
    starts = gold_rows(batch, samples, scheme) == scheme.roles[0, 0]
    codes, column_of, _ = table.coded()
    window = {f"{c}_{o + 2}": np.roll(codes[:, c], -o) for c in range(4) for o in range(-2, 3)}
    frame = pandas.DataFrame(window).astype(str).astype(object)

    def ours(train: np.ndarray, seed: int, negation: bool) -> tuple[int, Any]:
        ripper = Ripper(codes, column_of, 2, negation, 2)
        rules = ripper.learn(train, starts[train].astype(int), np.random.default_rng(seed))
        return len(rules), lambda rows: ripper.predict(rules, rows)

    def peer(train: np.ndarray, seed: int, _: bool) -> tuple[int, Any]:
        model = wittgenstein.RIPPER(k=2, random_state=seed)
        model.fit(frame.iloc[train].reset_index(drop=True), starts[train], pos_class=True)
        return len(model.ruleset_.rules), lambda rows: model.predict(frame.iloc[rows])

    learners = {"wittgenstein": (peer, False), "ours": (ours, False), "negation": (ours, True)}
    results: dict[str, list[list[float]]] = {name: [] for name in learners}
    ours(np.flatnonzero(batch.sources >= 0)[:500], 0, False)  # loads the kernels
    for seed in range(5):
        rows = np.random.default_rng(seed).permutation(np.flatnonzero(batch.sources >= 0))
        train, test = rows[:4000], rows[4000:]
        for name, (learn, negation) in learners.items():
            started = time.process_time()
            size, predict = learn(train, seed, negation)
            seconds, said = time.process_time() - started, np.array(predict(test), bool)
            counts = Counts((said & starts[test]).sum(), said.sum(), starts[test].sum())
            results[name].append([float(100 * counts.f1), size, seconds])
    return results


def rules(data: Path) -> None:
    for name, runs in common.cached("induction/rules", lambda: _against_wittgenstein(data)).items():
        f1, size, seconds = np.mean(runs, axis=0)
        print(f"rules, {name}: F1 {f1:.1f}, {size:.1f} rules, {seconds:.3f} s (mean of 5 samples)")


PARTS = {"kpwr": on_kpwr, "hipe": on_hipe, "cprod1": on_cprod1, "speed": speed, "rules": rules}

if __name__ == "__main__":
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    args = parser.parse_args()
    for part in args.only:
        PARTS[part](args.data)
