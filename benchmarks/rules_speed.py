"""What look-up, rules, filter and linker cost beside the tokenizer, with a million catalogue rows.

The catalogue is made from the real names and titles of the `cat-*` sets: copies get other model
numbers. The text is CPROD1 train and dev. Times are CPU time on one core.
"""

import argparse
import csv
import multiprocessing
import random
import re
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import spacy

from assets.scripts.downloads import quoted_path
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs

from .linking_data import all_titles
from .rules import stand_in_catalogue

_WARM_UP = "A Sony DSC-W55 for a Samsnug Galaxy S3"


def write_catalogue(data: Path, path: Path, rows: int) -> None:
    rng, real, titles = random.Random(0), stand_in_catalogue(data).names, all_titles(data)
    real = [name for name in real if any(map(str.isalnum, name))]

    def renumber(match: re.Match) -> str:
        return str(rng.randrange(10 ** len(match[0])))

    with path.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(["id", "name"])
        for row in range(rows):
            copy = row >= len(real)
            name = re.sub(r"\d{3,}", renumber, "x " + rng.choice(titles)) if copy else real[row]
            table.writerow([f"SKU-{row:07}", name[2:] + f" {row:x}" if copy else name])


def _timed(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def _in_new_process(job: Callable, *arguments: object):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def _index(catalogue: Path, folder: Path) -> str:
    nlp, config = blank_pipeline(), {"catalogue": str(catalogue)}
    nlp.add_pipe("product_linker", config=config)
    rules = nlp.add_pipe("product_rules", config=config | {"methods": ["a", "b", "c", "for"]})
    seconds = [_timed(pipe.initialize) for _, pipe in nlp.pipeline]
    nlp.to_disk(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return (
        f"read and indexed in {seconds[0]:.0f} s (linker) and {seconds[1]:.0f} s (rules); "
        f"peak memory with both, saving included, {peak / 1e9:.2f} GB; "
        f"saved rules {len(rules.to_bytes()) / 1e6:.0f} MB"
    )


def _one_pass(folder: Path, texts: list[str], gold: list[list[tuple]]) -> dict[str, float]:
    """Each component sees each text once, in a process that has met none of them."""
    nlp, seconds = spacy.load(folder), {}
    mentions = [text[start:end] for text, spans in zip(texts, gold) for start, end in spans]
    lookup = nlp.add_pipe("mention_lookup", config={"phrases": mentions}, first=True)
    strict = nlp.add_pipe("mention_filter", config={"preset": "strict"})
    linker = nlp.get_pipe("product_linker")
    linker(nlp(_WARM_UP))
    stock, own, docs = spacy.blank("en").tokenizer, blank_pipeline().tokenizer, []
    seconds["spaCy's tokenizer"] = _timed(lambda: list(stock.pipe(texts)))
    seconds["the product tokenizer"] = _timed(lambda: list(own.pipe(texts)))

    def run(name: str, pipe) -> None:
        seconds[name] = _timed(lambda: list(pipe.pipe(docs, batch_size=1000)))

    docs = list(nlp.tokenizer.pipe(texts))
    run("mention_lookup", lookup)
    docs = list(nlp.tokenizer.pipe(texts))
    run("product_rules, all methods", nlp.get_pipe("product_rules"))
    run("mention_filter, strict, after the rules", strict)
    for doc, spans in zip(docs, gold):
        doc.ents = [doc.char_span(start, end, "PRODUCT") for start, end in spans]
    run("product_linker, on the gold mentions", linker)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    docs = [
        doc
        for name in ("training-annotated-text.json", "leaderboard-text.json")
        for doc in load_docs(args.data / "cprod1" / name, blank_pipeline(), report=lambda _: None)
    ]
    texts = [doc.text for doc in docs]
    gold = [[(span.start_char, span.end_char) for span in doc.ents] for doc in docs]
    with tempfile.TemporaryDirectory() as scratch:
        catalogue, folder = Path(scratch, "catalogue.csv"), Path(scratch, "pipeline")
        write_catalogue(args.data, catalogue, args.rows)
        size = catalogue.stat().st_size / 1e6
        print(f"{args.rows:,} rows, {size:.0f} MB: {_in_new_process(_index, catalogue, folder)}")
        runs = [_in_new_process(_one_pass, folder, texts, gold) for _ in range(args.runs)]
    print(f"{sum(map(len, docs)):,} tokens, {sum(map(len, gold))} mentions")
    print(
        "| step | seconds | over spaCy's tokenizer | over the product tokenizer |\n"
        + "|---" * 4
        + "|"
    )
    for name in runs[0]:
        ratios = (statistics.median(r[name] / r[peer] for r in runs) for peer in list(runs[0])[:2])
        cells = [statistics.median(run[name] for run in runs), *ratios]
        print(f"| {name} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |")


if __name__ == "__main__":
    main()
