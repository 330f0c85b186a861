"""How this folder's records were made. They are never made again.

In a checkout of release 00898c6, with this folder in it: `python -m tests.released.record`.
"""

import json
import os
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import spacy
from spacy.vectors import Vectors

from spacy_crf_products.cli import main
from tests.released import pipelines
from tests.released.pipelines import BUNDLED, COMMANDS, HERE, PIPELINES
from tests.support import ROOT, example, marked_lines


def misc(name, /, **settings):
    return {"@misc": f"crf_products.{name}.v1", **settings}


def blank():
    tokenizer = {"@tokenizers": "crf_products.ProductTokenizer.v1"}
    return spacy.blank("en", config={"nlp": {"tokenizer": tokenizer}})


def every_featurizer():
    """Those that tests/saved/format-1 lacks. Its base "ner" has Elsewhere."""
    nlp, lines = blank(), marked_lines("machines-01.txt")[:150]
    examples = [example(nlp, line) for line in lines]
    words = sorted({token.text for each in examples for token in each.reference})
    source = blank()
    table = np.random.default_rng(0).normal(size=(len(words), 8)).astype("f")
    source.vocab.vectors = Vectors(strings=source.vocab.strings, data=table, keys=words)
    source.to_disk("vectors")
    featurizers = {
        "clusters": misc("Clusters", classes=20, min_texts=1),
        "frequency": misc("Frequency", min_texts=1),
        "vectors": misc("Vectors", source="vectors", dimensions=4),
        "floret": misc("Floret", dimensions=4, buckets=1000, epochs=2),
        "memory": misc("Memory"),
        "run": misc("Run", column="lower", within="shape", values=["Aa", "A", "A0"]),
        "norm": misc("Attribute", name="NORM"),
        "table": misc("EnglishWords"),
        "tally": misc("Tally", column="shape", values=["Aa"]),
        "fields": misc("Fields", name="NORM", patterns={"first": "^(.)", "digit": r"(\d)"}),
        "agreement": misc("Agreement", columns=["fields.first"]),
        "second": misc("SecondPass", features=misc("Features")),
    }
    numbers = [f"{name}.numbers[0]" for name in ("vectors", "floret", "second")]
    features = misc(
        "Features", featurizers=featurizers, templates=[f"{n}[0]" for n in featurizers] + numbers
    )
    nlp.add_pipe("crf_ner", config={"features": features, "min_count": 2, "folds": 2})
    nlp.initialize(lambda: examples)
    nlp.update(examples)
    return nlp


def hollow(file):
    """Take the bundled model's large arrays out of an archive, and say which they were."""
    with zipfile.ZipFile(BUNDLED) as lender, zipfile.ZipFile(file) as archive:
        known = {lender.read(name): name for name in lender.namelist()}
        members = {name: archive.read(name) for name in archive.namelist()}
    lent = {name: known[data] for name, data in members.items() if data in known}
    with zipfile.ZipFile(file, "w") as archive:
        for name in sorted(members.keys() - lent.keys()):
            archive.writestr(name, members[name], zipfile.ZIP_DEFLATED)
    return lent


def write(name, value):
    (HERE / name).write_text(json.dumps(value, separators=(",", ":")) + "\n", "utf8")


def record():
    shutil.copy(ROOT / "spacy_crf_products/data/english-products.crf", BUNDLED)
    shutil.copy(ROOT / "assets/text/dev.txt", HERE)
    shutil.copy(ROOT / "assets/text/train/machines-01.txt", ".")
    main(["train", "machines-01.txt", "-o", "trained"])
    bundled = blank()
    bundled.add_pipe("crf_products")
    for name, nlp in zip(PIPELINES, (bundled, spacy.load("trained"), every_featurizer())):
        nlp.to_disk(HERE / name, exclude=["vocab"])
        write(f"{name}.json", pipelines.mentions(spacy.load(HERE / name)))
    files = sorted(HERE.glob("*/*/model.crf"))
    write("lent.json", {file.relative_to(HERE).as_posix(): hollow(file) for file in files})
    pipelines.restore(Path.cwd())
    write("commands.json", {command: pipelines.output(command) for command in COMMANDS})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record()
