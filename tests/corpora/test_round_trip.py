"""What a writer writes, a reader reads; and no damage to a file gets past our own errors."""

import csv
import json
import random
import zlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from spacy.tokens import DocBin, Span

from spacy_crf_products.corpora import load_docs
from spacy_crf_products.corpora.texts import read_texts
from spacy_crf_products.corpora.writers import WRITERS, partial_labels, write_docs
from spacy_crf_products.errors import CrfProductsError

READABLE = [name for name in WRITERS if name not in ("text", "color", "parquet")]
PIECES = [
    *" \t\n\r\"',;=-@#\\é😀\x85\u2028\ufeff",
    "\r\n",
    "PS3",
    " O",
    "B-X",
    "-DOCSTART-",
    "text",
    "{{",
]
TEXTS = st.lists(
    st.sampled_from(PIECES) | st.characters(codec="utf-8", exclude_characters="\0"), max_size=12
).map("".join)


def labelled(nlp, text, seed):
    doc, rng, spans, at = nlp(text), random.Random(seed), [], 0
    while at < len(doc):
        end = min(at + rng.randint(1, 3), len(doc))
        if rng.random() < 0.5 and not (doc[at].is_space or doc[end - 1].is_space):
            spans.append(Span(doc, at, end, rng.choice(["PRODUCT", "car part", "B-é"])))
        at = end
    doc.ents = spans
    return doc


def summary(docs):
    return [(doc.text, [(s.start_char, s.end_char, s.label_) for s in doc.ents]) for doc in docs]


@pytest.mark.parametrize("format", READABLE)
@given(st.lists(TEXTS, min_size=1, max_size=4), st.integers(0, 99))
@example(["", "=1", "'=1", "same", "same", " "], 0)
@example(["B-X", "\ufeff", "-DOCSTART-"], 1)
def test_write_then_read(nlp, tmp_path, format, texts, seed):
    docs = [labelled(nlp, text, seed) for text in texts]
    path = tmp_path / f"out{WRITERS[format].suffix}"
    write_docs(path, [(doc, {"text": doc.text}) for doc in docs], format)
    problems = []
    assert summary(load_docs(path, nlp, report=problems.append)) == summary(docs)
    assert not problems
    if format in ("jsonl", "json", "csv", "tsv", "docbin"):
        assert [item.text for item in read_texts(path)] == texts


@pytest.mark.parametrize("format", READABLE)
def test_unknown_tokens_scores_and_ids_survive(nlp, tmp_path, load, format):
    doc = nlp("my PS3 died today")
    doc.set_ents([Span(doc, 1, 2, "P")], missing=[doc[2:3]])
    doc.user_data["._.", "confidence", 3, 6] = 0.75
    path = tmp_path / "out"
    write_docs(path, [(doc, {"id": "a1", "text": doc.text, **partial_labels(doc)})], format)
    found = load(path)
    assert (found.unknown, found.docs[0].user_data["id"]) == (["died"], "a1")
    if format != "conll":
        assert found.docs[0].user_data["._.", "confidence", 3, 6] == 0.75


def test_no_cell_is_a_formula(nlp, tmp_path):
    docs = [nlp(text) for text in ("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1")]
    for doc in docs:
        doc.ents = [Span(doc, int(doc[0].is_space), len(doc), "P")]
    write_docs(tmp_path / "a.csv", [(d, {"text": d.text, "=note": "=2", "n": -5}) for d in docs])
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["text", "'=note", "n", "mentions", "ents"]
    assert [row[0] for row in rows] == [f"'{doc.text}" for doc in docs]
    assert {(row[1], row[2], row[3][0]) for row in rows} == {("'=2", "-5", "'")}


ODD_VALUES = [
    None,
    True,
    -1,
    1e99,
    10**30,
    float("nan"),
    "",
    " ",
    "\ud83d",
    "B-\ud83d",
    [],
    {},
    [[]],
    [None],
    [{}],
    {"a": 1},
]
ODD_BYTES = [
    b"\n",
    b"\t",
    b" ",
    b'"',
    b"[",
    b"{",
    b",",
    b"#",
    b"-",
    b"\xff",
    b"\0",
    b"9" * 30,
    b"\\ud83d",
    b"\r",
    b":",
]


def with_odd_value(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.85:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.15:
            del value[key]
        else:
            value[key] = with_odd_value(value[key], rng)
        return value
    return rng.choice(ODD_VALUES)


def damaged(content, rng):
    if content[:1] in (b"[", b"{") and rng.random() < 0.8:
        return json.dumps(with_odd_value(json.loads(content), rng)).encode()
    data = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        new = rng.choice(
            [b"", rng.choice(ODD_BYTES), rng.randbytes(1), data[rng.randrange(at + 1) : at]]
        )
        data[at : at + rng.choice([0, 1, len(new), 8])] = new
    return bytes(data)


def test_damaged_files_give_a_result_or_our_own_error(nlp, samples, save, tmp_path, rounds=60):
    doc = nlp("my PS3 died")
    doc.ents = doc.spans["incorrect_spans"] = [Span(doc, 1, 2, "P")]
    save("post.txt", "my Galaxy S3")
    save("a-mentions.csv", "id\nk:1-1\n")
    cases = samples | {
        "post.ann": ("brat", "T1\tP 3 9;10 12\tGalaxy S3\nT2\tP 0 2\tmy\n"),
        "a-text.json": ("cprod1", '{"TextItem": {"k": ["my", "PS3", "<s>", "."]}}'),
        "a.spacy": ("docbin", zlib.decompress(DocBin(docs=[doc], store_user_data=True).to_bytes())),
    }
    rng, refused = random.Random(0), 0
    for name, (format, content) in cases.items():
        for _ in range(rounds):
            data = damaged(content if format == "docbin" else content.encode(), rng)
            path = save(name, zlib.compress(data) if format == "docbin" else data)
            options = {"format": rng.choice([None, format]), "own_tokens": rng.random() < 0.5}
            try:
                docs = load_docs(path, nlp, report=lambda p: str(p), **options)
                to = rng.choice(READABLE)
                write_docs(tmp_path / "out", [(d, {"text": d.text}) for d in docs], to)
            except CrfProductsError:
                refused += 1
            try:
                assert all(item.to_doc(nlp) is not None for item in read_texts(path))
            except CrfProductsError:
                continue
    assert 0 < refused < rounds * len(cases)
