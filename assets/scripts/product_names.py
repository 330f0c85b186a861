"""Build the table of known products, and all else that `product_resolver` ships with."""

import argparse
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spacy_crf_products._archive import State, pack
from spacy_crf_products._files import atomic_write
from spacy_crf_products.lexicon.products import (
    ARCHIVE_KIND,
    KINDS,
    SHIPPED,
    joined,
    name_key,
    name_words,
)
from spacy_crf_products.products.resolver import Resolver
from spacy_crf_products.products.spelling import PIECE, TYPO_LETTERS, written

from . import name_lists
from .product_kinds import NO_MODEL, Text, fit_kinds
from .product_records import (
    Record,
    brand_names,
    listed_records,
    reconciled,
    spellings,
    written_records,
)
from .real_text import BRAND, PRODUCT, Labelled, read_texts, split_texts

Readings = dict[str, dict[int, float]]
_MOST_READINGS = 16
_WORD = re.compile(r"[A-Za-z]+")


def _table(records: Sequence[Record], brands: dict[str, str], readings: Readings) -> State:
    """What `ProductNames` takes."""
    usual = sorted({"", *brands.values(), *(record.brand for record in records)})
    number = {brand: b for b, brand in enumerate(usual)}
    keys, brand_keys = sorted(readings), sorted(filter(None, brands))
    rows = [sorted(readings[k].items(), key=lambda row: -row[1])[:_MOST_READINGS] for k in keys]
    return {
        "brands": "\n".join(usual),
        "brand_keys": "\n".join(brand_keys),
        "brand_numbers": np.array([number[brands[key]] for key in brand_keys], np.uint16),
        "names": "\n".join(record.name for record in records),
        "makers": np.array([number[record.brand] for record in records], np.uint16),
        "kinds": np.array([KINDS.index(record.kind) for record in records], np.uint8),
        "keys": "\n".join(keys),
        "sizes": np.array([len(row) for row in rows], np.uint8),
        "products": np.array([p for row in rows for p, _ in row], np.uint32),
        "weights": np.array([weight for row in rows for _, weight in row], np.float16),
    }


def _lines(records: Sequence[Record]) -> State:
    """Beginnings of names. A short form may lack the first word: GTX stands for GeForce GTX."""
    votes: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    kinds: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for record in records:
        ends = [match.end() for match in PIECE.finditer(record.name)][:-1]
        for start in (record.name[:end] for end in ends[:4]):
            words, line = name_words(start), (record.brand, start)
            kinds[line][record.kind] += 1
            votes[joined(words)][line] += min(record.trust, 1)
            if len(words) > 1 and record.kind == "electronics" and len(words[1]) <= 3:
                votes[joined(words[1:])][line] += min(record.trust, 1) / 2
    numbers: dict[tuple[str, str], int] = {}
    readings: Readings = {}
    for key, lines in votes.items():
        total, (_, most) = lines.total(), lines.most_common(1)[0]
        shared = {line: n for line, n in lines.items() if n >= 1.5}
        if key and shared and not key.isdigit():
            doubt = 1 if most > 0.7 * total else 0.5 / most
            readings[key] = {
                numbers.setdefault(line, len(numbers)): n * doubt for line, n in shared.items()
            }
    found = [Record(*line, kinds[line].most_common(1)[0][0]) for line in numbers]
    return _table(found, {}, readings)


def _plain_words(labelled: Sequence[Labelled]) -> list[str]:
    """Words that mostly stand outside any name."""
    everywhere = Counter(w for row in labelled for w in _WORD.findall(row.text.lower()))
    names = (row.text[start:end].lower() for row in labelled for start, end, _ in row.marks)
    inside = Counter(word for name in names for word in _WORD.findall(name))
    return sorted(word for word, n in everywhere.items() if n >= 4 and inside[word] < 0.6 * n)


def _marked_brands(labelled: Sequence[Labelled], known: dict[str, str]) -> list[str]:
    """Those that were judged or labelled to be one, each once, and with capitals if it ever was."""
    marked = (row.text[a:b] for row in labelled for a, b, label in row.marks if label == BRAND)
    counts = Counter([*marked, *name_lists.judged_names()["brand"]])
    judged = {name.lower() for name in name_lists.judged_names()["brand"]}
    wanted = [
        name for name, _ in counts.most_common() if name.lower() in judged or not name.islower()
    ]
    wanted.sort(key=lambda name: name.islower() or name.isupper())
    names = [n.title() if n.islower() or (n.isupper() and len(n) > 5) else n for n in wanted]
    keys = {*known, *map(name_key, names)}
    return [
        name
        for name in names
        if re.fullmatch(r"[A-Z][\w &'.+-]{2,30}", name)
        and not (name.endswith("s") and name_key(name)[:-1] in keys)
        and (name.lower() in judged or name_words(name)[0] not in known)
    ]


def _words(records: Sequence[Record], labelled: Sequence[Labelled]) -> list[str]:
    """Words that are no slip of the pen, and no unknown brand."""
    lower = Counter(w for row in labelled for w in _WORD.findall(row.text) if w.islower())
    lower.subtract(
        w for row in labelled for a, b, _ in row.marks for w in _WORD.findall(row.text[a:b])
    )
    words = {word for record in records for word in name_words(record.name)}
    return sorted(w for w in words.union(+lower) if len(w) > 3 and w.isalpha())


def _cases(records: Sequence[Record], plain: Sequence[str]) -> list[str]:
    """The usual case of each word that `written` would get wrong."""
    usual: dict[str, tuple[str, int]] = {}
    for word, n in Counter(w for r in records for w in _WORD.findall(r.name)).most_common():
        usual.setdefault(word.lower(), (word, n))
    cases = [
        word
        for word, n in usual.values()
        if len(word) > 2 or (len(word) == 2 and n > 20 and word.lower() in plain)
    ]
    return sorted(word for word in cases if word != written(word.lower()))


def _weights(keys: list[dict[str, float]], uses: Counter[tuple[str, int]]) -> Readings:
    """A spelling is likelier to mean a common product, and one that it was seen to mean."""
    totals = Counter[int]()
    for (_, p), n in uses.items():
        totals[p] += n
    readings: Readings = defaultdict(dict)
    for p, own in enumerate(keys):
        for key, weight in own.items():
            readings[key][p] = weight * ((1 + totals[p]) ** 0.5 + uses[key, p] / 2)
    return readings


def _uses(resolver: Resolver, texts: Sequence[Text]) -> Counter[tuple[str, int]]:
    """In how many texts each key stands for each product."""
    table, uses = resolver.reader.products, Counter[tuple[str, int]]()
    for text, spans in texts:
        names = [resolver.spelling(text[start:end]) for start, end in spans]
        chosen = zip(names, resolver.products(text, spans))
        uses.update(
            {
                (n.key, p)
                for n, product in chosen
                for p, _ in n.readings
                if table.product(p) == product
            }
        )
    return uses


def build(data: Path, labelled: Sequence[Labelled], unlabelled: Sequence[str]) -> State:
    records = written_records()
    listed = name_lists.written_names()
    spelt = [*(r.brand for r in records), *name_lists.written_brands(), *(b for b, _ in listed)]
    brands = brand_names(spelt)
    brands = brand_names(_marked_brands(labelled, brands)) | brands
    records = reconciled(records, brands)
    records += listed_records(records, brands, data)
    texts = [
        (row.text, spans)
        for row in labelled
        if (spans := [(start, end) for start, end, label in row.marks if label == PRODUCT])
    ]
    keys, plain = [spellings(record, brands) for record in records], _plain_words(labelled)
    state = {
        "products": _table(records, brands, _weights(keys, Counter())),
        "lines": _lines(records),
        "plain": " ".join(plain),
        "cases": " ".join(_cases(records, set(plain))),
        "words": " ".join(_words(records, labelled)),
        "mistyped": "",
        "kinds": NO_MODEL,
    }
    state["products"] = _table(records, brands, _weights(keys, _uses(Resolver(state), texts)))
    state["kinds"] = fit_kinds(Resolver(state), texts, unlabelled, records)
    uses = _uses(Resolver(state), texts)
    state["products"] = _table(records, brands, _weights(keys, uses))
    common = (records[p].name for (_, p), n in uses.items() if n >= 3)
    words = {word for name in common for word in name_words(name)} | {
        k for (k, _), n in uses.items() if n >= 3
    }
    state["mistyped"] = " ".join(sorted(w for w in words if len(w) >= TYPO_LETTERS and w.isalpha()))
    return state


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of corpora and catalogues")
    data = parser.parse_args().data
    state = build(data, *split_texts(read_texts(data)))
    with atomic_write(SHIPPED) as stream:
        stream.write(pack(ARCHIVE_KIND, state))
    print(f"{len(state['products']['kinds'])} products in {SHIPPED.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
