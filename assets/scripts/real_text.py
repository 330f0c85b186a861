"""Real text, and our labels on it.

The folder `real-text` has a `SOURCE.jsonl.gz` for each source, with one {"text": ...} a line.
`assets/labels/real/SOURCE.tsv` has offsets, keyed by a hash of the text.
"""

import re
from collections.abc import Iterator
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

import srsly

from spacy_crf_products.corpora import load_docs
from spacy_crf_products.errors import InputError

ASSETS = Path(__file__).parents[1]
PRODUCT, BRAND, DOUBTFUL = "PRODUCT", "BRAND", "DOUBTFUL"
_LABELS = {label[0]: label for label in (PRODUCT, BRAND, DOUBTFUL)}
PUBLIC = {"wnut17": "wnut17train.conll", "fashion-brands": "fashion_brands_training.jsonl"}

Mark = tuple[int, int, str]


class Labelled(NamedTuple):
    source: str
    text: str
    marks: list[Mark]
    random: bool  # drawn without regard to any model, and so fit for calibration


def text_key(text: str) -> str:
    return blake2b(text.encode("utf8", "surrogatepass"), digest_size=8).hexdigest()


def read_texts(data: Path) -> dict[str, list[str]]:
    """Each source's texts: those of `real-text`, and the train splits of two public sets."""
    import spacy

    paths = sorted((data / "real-text").glob("*.jsonl.gz"))
    if not paths:
        raise InputError(data / "real-text", None, "there is no SOURCE.jsonl.gz file here")
    texts = {
        path.name.removesuffix(".jsonl.gz"): [row["text"] for row in srsly.read_gzip_jsonl(path)]
        for path in paths
    }
    for name, file in PUBLIC.items():
        spacing = file.endswith(".conll")
        docs = load_docs(data / name / file, spacy.blank("en"), restore_spacing=spacing, report=id)
        texts[name] = [doc.text for doc in docs]
    return texts


def _labelled(path: Path, texts: list[str]) -> Iterator[Labelled]:
    by_key = {text_key(text): text for text in texts}
    for line, row in enumerate(path.read_text("utf8").splitlines()[1:], 2):
        key, part, spans = row.split("\t")
        if key not in by_key:
            raise InputError(path, line, f"this copy of {path.stem} lacks the labelled text {key}")
        found = re.findall(r"(\d+)-(\d+)(\w)", spans)
        marks = [(int(start), int(end), _LABELS[label]) for start, end, label in found]
        yield Labelled(path.stem, by_key[key], marks, part == "random")


def split_texts(texts: dict[str, list[str]]) -> tuple[list[Labelled], list[str]]:
    """Those that we have labelled, and the rest."""
    paths = sorted(ASSETS.glob("labels/real/*.tsv"))
    labelled = [row for path in paths for row in _labelled(path, texts.get(path.stem, []))]
    taken = {row.text for row in labelled}
    return labelled, [text for own in texts.values() for text in own if text not in taken]
