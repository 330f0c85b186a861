"""`product_resolver` on gold mentions, the top of `summarize`'s table, and its speed."""

import resource
import statistics
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import srsly

import spacy_crf_products as crf
from spacy_crf_products.lexicon.products import name_key, product_names
from spacy_crf_products.products.resolver import Answer, shipped_resolver

from . import common

_TOP = 20


class Gold(NamedTuple):
    start: int
    end: int
    brand: str
    product: str
    kind: str


def b_cubed(own: Sequence[Hashable], other: Sequence[Hashable], among: Sequence[int]) -> float:
    """The mean share of a mention's `own` cluster that is also in its `other` cluster."""
    sizes, both = Counter(own), Counter(zip(own, other))
    return sum(both[own[i], other[i]] / sizes[own[i]] for i in among) / len(among)


def resolved(texts: list[tuple[str, list[Gold]]]) -> list[tuple[str, Gold, Answer]]:
    answers = shipped_resolver().answers
    return [
        (text[gold.start : gold.end], gold, answer)
        for text, marks in texts
        for gold, answer in zip(marks, answers(text, [gold[:2] for gold in marks]))
    ]


def maker(brand: str | None) -> int | str:
    key = name_key(brand or "")
    return product_names().brand_of.get(key, key)


def scores(rows: list[tuple[str, Gold, Answer]]) -> dict[str, float]:
    gold = [(mark.brand, mark.product) for _, mark, _ in rows]
    found, spelt = [answer.product for *_, answer in rows], [text.lower() for text, *_ in rows]
    ways = defaultdict(set)
    for product, spelling in zip(gold, spelt):
        ways[product].add(spelling)
    varied = [i for i, product in enumerate(gold) if len(ways[product]) > 1]
    return {
        "precision": b_cubed(found, gold, range(len(rows))),
        "recall": b_cubed(gold, found, varied),
        "recall by spelling": b_cubed(gold, spelt, varied),
        "brand": sum(name_key(g.brand) == name_key(a.brand or "") for _, g, a in rows) / len(rows),
        "brand, or a synonym": sum(maker(g.brand) == maker(a.brand) for _, g, a in rows)
        / len(rows),
        "kind": sum(g.kind == a.kind for _, g, a in rows) / len(rows),
    }


def dev_texts(data: Path) -> list[tuple[str, list[Gold]]]:
    return [
        (
            row["text"],
            [Gold(*map(s.get, Gold._fields)) for s in row["spans"] if s["label"] == "PRODUCT"],
        )
        for row in srsly.read_gzip_jsonl(data / "real-labelled/dev.jsonl.gz")
    ]


def top_products(texts: list[tuple[str, list[Gold]]]) -> list[tuple[str, int, str | None, bool]]:
    """Each of the first rows from raw text, the gold product that most of its mentions are, and
    whether that is in the gold top, ties allowed. A gold product counts for one row only.
    """
    counts = Counter(mark[2:4] for _, marks in texts for mark in marks)
    least = counts.most_common(_TOP)[-1][1]
    wanted = {product for product, n in counts.items() if n >= least}
    tagged = list(crf.tag([text for text, _ in texts], crf.load(resolve=True)))
    votes: dict[str | None, Counter] = defaultdict(Counter)
    for (_, marks), mentions in zip(texts, tagged):
        gold = {mark[:2]: mark[2:4] for mark in marks}
        for mention in mentions:
            votes[mention.product][gold.get(mention[:2])] += 1
    rows = []
    for row in crf.summarize(tagged)[:_TOP]:
        product = votes[row.product].most_common(1)[0][0]
        rows.append((row.product, row.mentions, product and product[1], product in wanted))
        wanted.discard(product)
    return rows


def _cpu_seconds(*arguments: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "spacy_crf_products", *arguments, "-q"], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def speed(data: Path, share: int, runs: int) -> tuple[int, float, float]:
    """Words, and the CPU time of the whole commands `tag` and `summarize`, on every nth text."""
    paths = sorted((data / "real-text").glob("*.jsonl.gz"))
    texts = [row["text"] for path in paths for row in srsly.read_gzip_jsonl(path)][::share]
    with tempfile.TemporaryDirectory() as folder:
        srsly.write_jsonl(posts := f"{folder}/posts.jsonl", ({"text": text} for text in texts))
        jobs = [
            ("tag", posts, "-o", f"{folder}/a.jsonl"),
            ("summarize", posts, "-o", f"{folder}/a.csv"),
        ]
        times = [[_cpu_seconds(*job) for job in jobs] for _ in range(runs)]
    tag, summarize = map(statistics.median, zip(*times))
    return sum(len(text.split()) for text in texts), tag, summarize


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--runs", type=int, default=5, help="of each timing; 0 skips them")
    args = parser.parse_args()
    texts = dev_texts(args.data)
    for name, value in scores(resolved(texts)).items():
        print(f"{name:22}{100 * value:.1f}")
    rows = top_products(texts)
    for product, mentions, gold, right in rows:
        print(f"{product:32}{mentions:4}  {'' if right else f'not in the gold top: {gold}'}")
    print(f"{sum(row[-1] for row in rows)} of the top {_TOP} are in the gold top")
    for share in (16, 1) if args.runs else ():
        words, tag, summarize = speed(args.data, share, args.runs)
        print(f"{words:,} words: tag {tag:.1f} s, summarize {summarize / tag:.2f} times that")


if __name__ == "__main__":
    main()
