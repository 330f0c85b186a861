"""What to judge and what to label next, by the bundled model's view of the real text.

`names` prints the strings that may be names and have no judgement yet, commonest first.
`texts` prints the unlabelled texts with the most doubt for their length, as JSON Lines.
"""

import argparse
import heapq
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from spacy.util import minibatch

from spacy_crf_products.api.loading import load
from spacy_crf_products.text.name_keys import name_keys
from spacy_crf_products.text.scanner import Scan
from spacy_crf_products.text.tokens import TextTokens

from .downloads import quoted_path
from .name_lists import judged_names
from .real_text import ASSETS, BRAND, PRODUCT, read_texts, split_texts

_LEAST = 0.08  # the probability from which a span is a candidate
_NO_NAME = re.compile(r"[@|\n\r\t]|https?:|www\.|\d{7}|.{61}")
_LONGEST_TEXT = 320  # words
_OVERHEAD = 25  # words: what it costs to open a text


def candidates(texts: Sequence[str]) -> Iterator[list[tuple[str, float]]]:
    """Each text's likely spans, which may overlap, with their probabilities."""
    model = load(labels=[PRODUCT, BRAND]).get_pipe("crf_products")._trained()  # type: ignore[attr-defined]
    for batch in minibatch(texts, 500):
        scan, found = Scan.of(batch), [list[tuple[str, float]]() for _ in batch]
        spans, _, raw = model.predict(
            TextTokens(scan), None, hold=False, candidates=True
        ).candidates
        text, start, end, _ = spans[raw >= _LEAST].T
        first, origin = scan.starts[text], scan.text_starts[text]
        limits = scan.begins[first + start] - origin, scan.ends[first + end - 1] - origin
        for i, begin, stop, chance in zip(text, *limits, raw[raw >= _LEAST].tolist()):
            found[i].append((batch[i][begin:stop], chance))
        yield from found


def unjudged(texts: Sequence[str]) -> list[str]:
    """Strings that were judged to be nothing are kept only as keys, since many are excerpts."""
    counts = Counter(name for own in candidates(texts) for name, _ in own)
    names = [name for name, _ in counts.most_common() if not _NO_NAME.search(name)]
    judged = [name for own in judged_names().values() for name in own]
    nothing = [int(key, 16) for key in (ASSETS / "lexicon/nothing.keys").read_text().split()]
    known = np.append(name_keys(judged)[0], np.array([0, *nothing], np.uint64))
    keys, firsts = np.unique(name_keys(names)[0], return_index=True)
    return [names[i] for i in np.sort(firsts[~np.isin(keys, known)])]


def most_doubtful(texts: Sequence[str], words: int) -> Iterator[str]:
    """Greedily, and a string counts for less with each chosen text that has it."""
    texts = [text for text in texts if len(text.split()) <= _LONGEST_TEXT]
    doubts = [{name.lower(): p * (1 - p) for name, p in own} for own in candidates(texts)]
    seen = Counter[str]()

    def cost(i: int) -> tuple[float, int]:
        doubt = sum(value / (1 + seen[name]) for name, value in doubts[i].items())
        return -doubt / (len(texts[i].split()) + _OVERHEAD), i

    queue = sorted(map(cost, range(len(texts))))
    while queue and words > 0:
        _, i = heapq.heappop(queue)
        if queue and cost(i) > queue[0]:
            heapq.heappush(queue, cost(i))
            continue
        seen.update(doubts[i].keys())
        words -= len(texts[i].split())
        yield texts[i]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["names", "texts"])
    parser.add_argument("data", type=quoted_path)
    parser.add_argument("quotas", nargs="*", metavar="SOURCE=WORDS", help="for `texts`")
    args = parser.parse_args()
    texts = read_texts(args.data)
    if args.what == "names":
        print(*unjudged([text for own in texts.values() for text in own]), sep="\n")
    unlabelled = set(split_texts(texts)[1]) if args.quotas else set()
    for source, _, words in (quota.partition("=") for quota in args.quotas):
        for text in most_doubtful([t for t in texts[source] if t in unlabelled], int(words)):
            print(json.dumps({"source": source, "text": text}))


if __name__ == "__main__":
    main()
