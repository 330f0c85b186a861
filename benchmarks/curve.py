"""A learning curve on CPROD1: `products.cfg`, the accuracy peer and spaCy's `ner`.

Each point trains on the first posts of the shuffled train split that hold that many mentions, and
is scored on dev. The two CRFs get the best threshold for dev, which flatters both alike.
"""

import random
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.evaluation import gold_record, score

from . import accuracy, common

SIZES = (25, 50, 100, 350)
_EPOCHS, _LINES_WITHOUT = 12, 3


def stock_ner(docs: Sequence[Doc]) -> accuracy.Tag:
    """Each epoch has every line with a mention, and three times as many fresh ones without."""
    spacy.util.fix_random_seed(0)
    nlp, pools = blank_pipeline(), ([], [])
    nlp.add_pipe("ner")
    for doc in docs:
        cuts = [0, *(t.i + 1 for t in doc if t.is_space and not t.ent_type_), len(doc)]
        for line in (doc[a:b] for a, b in zip(cuts, cuts[1:]) if 0 < b - a < 300):  # noqa: RUF007
            pools[bool(line.ents)].append(line)

    def examples(lines: list) -> list[Example]:
        return [Example(common.bare(gold), gold) for gold in (line.as_doc() for line in lines)]

    wanted = examples(pools[1])
    optimizer = nlp.initialize(lambda: wanted)
    for _ in range(_EPOCHS):
        epoch = wanted + examples(random.choices(pools[0], k=_LINES_WITHOUT * len(wanted)))
        random.shuffle(epoch)
        for batch in spacy.util.minibatch(epoch, 8):
            nlp.update(batch, sgd=optimizer, drop=0.1)
    return lambda doc: [
        [e.start_char, e.end_char, e.label_, 1.0] for e in nlp(common.bare(doc)).ents
    ]


def measure(learn: accuracy.Learn, train: list[Doc], dev: list[Doc], size: int) -> list:
    docs, mentions = [], 0
    for doc in train:
        if mentions < size:
            docs.append(doc)
            mentions += len(doc.ents)
    return list(map(learn(docs), dev))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    args = parser.parse_args()
    data: Path = args.data
    train, dev = common.cprod1(data, "train"), common.cprod1(data, "dev")
    random.Random(0).shuffle(train)
    golds = [gold_record(doc) for doc in dev]
    systems = {name: accuracy.system(data, name) for name in ("products", "peer")}
    systems["ner"] = stock_ner
    for size in args.sizes:
        for name, learn in systems.items():
            found = common.cached(f"curve/{name}-{size}", partial(measure, learn, train, dev, size))
            best = max(
                (
                    score(
                        g.with_predictions(s for s in spans if s[3] >= cut)
                        for g, spans in zip(golds, found)
                    )
                    for cut in (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
                ),
                key=lambda scores: scores.f1.value,
            )
            print(f"{size} mentions, {name}: {best}", flush=True)


if __name__ == "__main__":
    main()
