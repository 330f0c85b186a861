"""Derive training data for the product example: the mentions of `assets/text/train`, in parts.

The mentions are model-labelled and the parts come from rules. A name's first words are its brand
if `assets/names` lists them as one; words with a digit, codes in capitals and the likes of "Pro"
after them are its model; sizes and capacities are attributes; the rest is its line. The text seldom
has an attribute, so some mentions are given one.
"""

import argparse
import random
import re
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from spacy_crf_products._files import atomic_write

_UNIT = r"\d+(?:\.\d+)?(?:[GT]B|V|-inch)"
_MENTION = re.compile(rf"\{{\{{(.+?)\}}\}}((?: {_UNIT}\b)?)", re.I)
_TRIMS = {"pro", "plus", "max", "mini", "ultra", "lite", "ti", "si", "mark", "mk", "gen", "series"}
_COLOURS = ("black", "white", "silver", "red", "blue", "grey", "green")
_SIZES = [f"{2**n}GB" for n in range(2, 10)] + ["1TB", "2TB", "12V", "18V", "13-inch", "27-inch"]
_GIVEN_ATTRIBUTE = 0.15


def read_brands(folder: Path) -> set[str]:
    lines = (line for f in folder.glob("*.txt") for line in f.read_text("utf-8").splitlines())
    return {line.partition("|")[0].lower() for line in lines if "|" in line} - {""}


def parts(words: list[str], brands: set[str]) -> list[tuple[str, str]]:
    """(label, word) for each word of a name."""
    known = (n for n in (3, 2, 1) if n < len(words) and " ".join(words[:n]).lower() in brands)
    labels = ["BRAND"] * next(known, 0)
    for word in words[len(labels) :]:
        is_code = re.search(r"\d", word) or re.fullmatch(r"[A-Z]{1,3}(?:-[A-Z]+)?", word)
        if re.fullmatch(_UNIT, word, re.I) and labels:
            labels.append("ATTRIBUTE")
        elif is_code or (labels[-1:] == ["MODEL"] and word.lower() in _TRIMS):
            labels.append("MODEL")
        else:
            labels.append("LINE")
    return list(zip(labels, words))


def tagged(line: str, brands: set[str], rng: random.Random) -> str:
    def product(found: re.Match[str]) -> str:
        words = parts((found[1] + found[2]).split(), brands)
        if not found[2] and rng.random() < _GIVEN_ATTRIBUTE:
            value = rng.choice(rng.choice([_COLOURS, _SIZES, _SIZES]))
            first = value in _COLOURS or rng.random() < 0.3
            words.insert(0 if first else len(words), ("ATTRIBUTE", value))
        runs = groupby(words, lambda pair: pair[0])
        inner = (f"<{label}>{' '.join(word for _, word in run)}</{label}>" for label, run in runs)
        return f"<PRODUCT>{' '.join(inner)}</PRODUCT>"

    return _MENTION.sub(product, escape(line))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=Path, default=Path("assets"))
    parser.add_argument("-o", "--output", type=Path, default=Path("corpus/product-trees.txt"))
    args = parser.parse_args()
    brands, rng = read_brands(args.assets / "names"), random.Random(0)
    files = sorted((args.assets / "text" / "train").glob("*.txt"))
    lines = [tagged(line, brands, rng) for f in files for line in f.read_text("utf-8").splitlines()]
    with atomic_write(args.output) as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())
    print(f"Wrote {len(lines):,} lines to {args.output}")


if __name__ == "__main__":
    main()
