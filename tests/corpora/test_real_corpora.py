"""Real exports and corpora give the mention counts that plain counting gives."""

import json
import re

import pytest

from spacy_crf_products.corpora import read_records

pytestmark = pytest.mark.corpus


def by_pattern(pattern):
    return lambda text: len(re.findall(pattern, text, re.M))


def by_tags(column, separator=None):
    """Count as conlleval does: a B- tag, or an I- tag that follows another type."""

    def count(text):
        rows = [line.split(separator) for line in text.split("\n")]
        tags = [row[column] if len(row) > max(column, 1) else "O" for row in rows]
        pairs = zip(["O", *tags], tags)
        return sum(b[:2] == "B-" or (b[:2] == "I-" and a[2:] != b[2:]) for a, b in pairs)

    return count


def accepted_spans(text):
    tasks = map(json.loads, text.splitlines())
    return sum(len(task.get("spans", [])) for task in tasks if task["answer"] == "accept")


TRIPLES = by_pattern(r'\[\d+, ?\d+, ?"')
COUNTERS = {
    "formats/brat/*.ann": by_pattern(r"^T"),
    "formats/doccano/labeling.jsonl": by_pattern("start_offset"),
    "formats/doccano/labeling_text_label.jsonl": TRIPLES,
    "formats/doccano/admin.jsonl": TRIPLES,
    "formats/huggingface/*": by_pattern('"B-'),
    "formats/label-studio/*.json": by_pattern('"start":'),
    "formats/label-studio/*.conll": by_pattern(" B-"),
    "formats/ner-annotator/*": TRIPLES,
    "formats/prodigy/*": accepted_spans,
    "formats/rasa/*.json": by_pattern('"start":'),
    "formats/rasa/*.*[dl]": by_pattern(r"[\w ']\][({](?!\d+\})"),
    "formats/spacy-v2/*": by_pattern('"[BU]-'),
    "fashion-brands/*.jsonl": accepted_spans,
    "conll2002/*.t*": by_tags(-1),
    "hipe2020/*.tsv": by_tags(1, "\t"),
    "kpwr/*.iob": by_tags(3, "\t"),
    "multiconer1-en/*.conll": by_tags(3),
    "stackoverflow-ner/*.txt": by_tags(1, "\t"),
    "wnut17/[ew]*": by_tags(1, "\t"),
}


def mention_count(path, **options):
    return sum(len(r.spans) + r.lost for r in read_records(path, report=lambda _: None, **options))


@pytest.mark.parametrize("pattern", COUNTERS)
def test_mention_counts(data_dir, pattern):
    paths = sorted(data_dir.glob(pattern))
    if not paths:
        pytest.skip(f"{pattern} is not in {data_dir}")
    for path in paths:
        assert mention_count(path) == COUNTERS[pattern](path.read_text("utf-8")) > 0, path


def test_queryner(data_dir):
    paths = [path for path in data_dir.glob("queryner/*.json") if path.stem.islower()]
    if not paths:
        pytest.skip(f"queryner is not in {data_dir}")
    names = ["O", *(f"{place}-{kind}" for kind in range(17) for place in "BI")]
    for path in paths:
        examples = json.loads(path.read_text("utf-8"))["examples"]
        tags = "\n\n".join("\n".join(f"w {names[t]}" for t in e["ner_tags"]) for e in examples)
        assert mention_count(path, tag_names=names) == by_tags(1)(tags)


@pytest.mark.parametrize(
    ("name", "documents", "mentions"),
    [("training-annotated", 1406, 352), ("leaderboard", 703, 152), ("evaluation", 704, 211)],
)
def test_every_cprod1_mention_fits_the_product_tokenizer(data_dir, load, name, documents, mentions):
    found = load(data_dir / "cprod1" / f"{name}-text.json")
    assert (len(found.docs), len(found.ents), found.problems) == (documents, mentions, [])
