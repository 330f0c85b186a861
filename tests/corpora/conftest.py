# ruff: noqa: E501
import json

import pytest

from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs


@pytest.fixture(scope="session")
def nlp():
    return blank_pipeline()


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, or a list of JSON Lines records, and return the path."""

    def save(name, content):
        if isinstance(content, list):
            content = "".join(json.dumps(record) + "\n" for record in content)
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


class Loaded:
    """A corpus as plain values: (text, label) of each entity, unknown tokens, and problems."""

    def __init__(self, path, nlp, **options):
        self.problems = []
        self.docs = load_docs(path, nlp, report=self.problems.append, **options)
        self.texts = [doc.text for doc in self.docs]
        self.ents = [(span.text, span.label_) for doc in self.docs for span in doc.ents]
        self.unknown = [token.text for doc in self.docs for token in doc if token.ent_iob == 0]
        self.kinds = [problem.kind for problem in self.problems]


@pytest.fixture
def load(nlp):
    return lambda path, **options: Loaded(path, nlp, **options)


@pytest.fixture(scope="session")
def samples():
    """File name -> (format, content). Each says that "my Galaxy S3 died" names a PRODUCT."""
    text, span = "my Galaxy S3 died", {"start": 3, "end": 12}
    words, tags = text.split(), ["O", "B-PRODUCT", "I-PRODUCT", "O"]
    region = {**span, "text": "Galaxy S3", "labels": ["PRODUCT"]}
    offsets = {"start_offset": 3, "end_offset": 12, "label": "PRODUCT"}
    tokens = [{"orth": w, "ner": t} for w, t in zip(words, ["O", "B-PRODUCT", "L-PRODUCT", "O"])]
    pair = [text, {"entities": [[3, 12, "PRODUCT"]]}]
    task = {"id": 1, "data": {"post": text}, "annotations": [{"result": [{"value": region}]}]}
    example = {"text": text, "entities": [{**span, "entity": "PRODUCT", "value": "s3"}]}
    as_json = {
        "prodigy.jsonl": ("prodigy", {"text": text, "spans": [{**span, "label": "PRODUCT"}], "answer": "accept"}),
        "doccano.jsonl": ("doccano", {"id": 1, "text": text, "label": [[3, 12, "PRODUCT"]]}),
        "doccano-data.jsonl": ("doccano", {"id": 1, "data": text, "label": [[3, 12, "PRODUCT"]]}),
        "relations.jsonl": ("doccano", {"text": text, "entities": [offsets], "relations": []}),
        "tagged.jsonl": ("jsonl", {"body": text, "ents": [{**span, "label": "PRODUCT"}]}),
        "studio.json": ("label-studio", [task]),
        "studio-min.json": ("label-studio", [{"id": 1, "site": "a", "post": text, "ner": [region]}]),
        "pairs.json": ("pairs", [pair]),
        "pairs.jsonl": ("pairs", pair),
        "annotator.json": ("pairs", {"classes": ["PRODUCT"], "annotations": [pair]}),
        "tokens.jsonl": ("tokens", {"tokens": words, "ner_tags": tags}),
        "spacy2.json": ("spacy-json", [{"paragraphs": [{"raw": text, "sentences": [{"tokens": tokens}]}]}]),
        "gliner.json": ("gliner", [{"tokenized_text": words, "ner": [[1, 2, "PRODUCT"]]}]),
        "turks.json": ("dataturks", {"content": text, "annotation": [{"label": ["PRODUCT"], "points": [{"start": 3, "end": 11}]}]}),
        "job.manifest": ("ground-truth", {"source": text, "job": {"annotations": {"entities": [{"startOffset": 3, "endOffset": 12, "label": "PRODUCT"}]}}}),
        "rasa.json": ("rasa", {"rasa_nlu_data": {"common_examples": [example]}}),
    }  # fmt: skip
    rows = list(enumerate(zip(words, tags), 1))
    return {name: (format, json.dumps(v) + "\n") for name, (format, v) in as_json.items()} | {
        "two.conll": ("conll", "".join(f"{w}\t{t}\n" for _, (w, t) in rows)),
        "2003.txt": ("conll", "-DOCSTART- -X- O O\n\n" + "".join(f"{w} N I-NP {t}\n" for _, (w, t) in rows)),
        "ud.conllu": ("conllu", "".join(f"{i}\t{w}\t_\tX\t_\t_\t0\tdep\t_\tNE={t}\n" for i, (w, t) in rows)),
        "mentions.csv": ("csv", f"text,start,end,label\n{text},3,12,PRODUCT\n"),
        "cell.csv": ("csv", f"text,entities\n{text},\"[(3, 12, 'PRODUCT')]\"\n"),
        "train.py": ("pairs", f"import os\nDATA = [\n  ({text!r}, {{'entities': [(3, 12, 'PRODUCT')]}}),\n]\n"),
        "nlu.yml": ("rasa", "nlu:\n- intent: a\n  examples: |\n    - my [Galaxy S3](PRODUCT) died\n"),
        "nlu.md": ("rasa", '## intent:a\n- my [Galaxy S3]{"entity": "PRODUCT"} died\n'),
        "webanno.tsv": ("webanno", f"#FORMAT=WebAnno TSV 3.2\n#T_SP=custom.Thing|label\n\n#Text={text}\n1-1\t0-2\tmy\t_\n1-2\t3-9\tGalaxy\tPRODUCT[1]\n1-3\t10-12\tS3\tPRODUCT[1]\n1-4\t13-17\tdied\t_\n"),
        "inline.txt": ("inline", "my {{Galaxy S3}} died\n"),
    }  # fmt: skip
