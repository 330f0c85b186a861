"""The product tokenizer beside spaCy's own: speed on CPROD1, and mentions that fit its tokens."""

import argparse
import statistics
import time
from pathlib import Path

import spacy

from assets.scripts.downloads import quoted_path
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import read_records

PIPELINES = {"spaCy's": lambda: spacy.blank("en"), "product": blank_pipeline}


def seconds(tokenizer, texts: list[str]) -> float:
    start = time.process_time()
    for text in texts:
        tokenizer(text)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    folder = parser.parse_args().data / "cprod1"
    names = "training-annotated-text.json", "leaderboard-text.json"
    records = [record for name in names for record in read_records(folder / name)]
    texts = [record.text for record in records]
    millions = sum(map(len, texts)) / 1e6
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in PIPELINES}
    for _ in range(5):
        for name, make in PIPELINES.items():
            tokenizer = make().tokenizer  # a new vocabulary, so the first pass is cold
            times[name].append((seconds(tokenizer, texts), seconds(tokenizer, texts)))
    print("tokenizer  tokens   million characters/s cold, warm   mentions that cut a token")
    for name, make in PIPELINES.items():
        docs = list(make().tokenizer.pipe(texts))
        cut = [doc.char_span(*m[:2]) is None for doc, r in zip(docs, records) for m in r.spans]
        cold, warm = (millions / statistics.median(column) for column in zip(*times[name]))
        tokens = sum(map(len, docs))
        print(f"{name:10} {tokens:<8} {cold:.2f}, {warm:<27.2f} {sum(cut)} of {len(cut)}")


if __name__ == "__main__":
    main()
