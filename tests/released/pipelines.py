"""Pipelines that release 00898c6 saved, and what is asked of them.

Two of them hold that release's bundled model, which takes megabytes. So it is kept once, and their
archives lack the arrays that `lent.json` lists. `restore` puts those back, with `zipfile` alone.
"""

import contextlib
import io
import json
import re
import shutil
import zipfile
from pathlib import Path

from spacy_crf_products.cli import main

HERE = Path(__file__).parent
BUNDLED = HERE / "english-products.crf"
PIPELINES = ("bundled", "products", "featurizers")
TEXT = "I swapped my Galaxy S3 for a Nexus 4, but kept the old denon avr-3311."
CATALOGUE = "id,name,brand\n1,Galaxy S3,Samsung\n2,Nexus 4,LG\n3,AVR-3311,Denon\n"
COMMANDS = {
    "tag": ["tag", TEXT, "--model", "bundled"],
    "link": ["tag", TEXT, "--model", "bundled", "--catalogue", "catalogue.csv"],
    "evaluate": ["evaluate", "bundled", "gold.txt", "--json"],
    "compare": [
        *["evaluate", "products", "gold.txt", "--json"],
        *["--compare", "bundled", "--train", "gold.txt"],
    ],
    "explain": ["explain", TEXT, "--model", "products", "--json"],
    "weights": ["explain", "--model", "products", "--json"],
    "suggest": ["suggest", "texts.txt", "-n", "5", "--model", "bundled"],
    "convert": ["convert", "few.txt"],
}


def restore(folder):
    """Write each pipeline, whole, and the commands' inputs into `folder`."""
    for name in PIPELINES:
        shutil.copytree(HERE / name, folder / name)
    with zipfile.ZipFile(BUNDLED) as lender:
        for file, members in json.loads((HERE / "lent.json").read_text()).items():
            with zipfile.ZipFile(folder / file, "a") as archive:
                for member, source in members.items():
                    archive.writestr(member, lender.read(source))
    lines = (HERE / "dev.txt").read_text("utf8").splitlines(keepends=True)
    (folder / "gold.txt").write_text("".join(lines[:200]), "utf8")
    (folder / "few.txt").write_text("".join(lines[:3]), "utf8")
    (folder / "texts.txt").write_text("\n".join(texts()[:200]), "utf8")
    (folder / "catalogue.csv").write_text(CATALOGUE)


def texts():
    return re.sub(r"\{\{|\}\}", "", (HERE / "dev.txt").read_text("utf8")).splitlines()


def mentions(nlp):
    """[line, start, end, label, confidence] of each entity in dev.txt."""
    return [
        [line, ent.start_char, ent.end_char, ent.label_, round(ent._.confidence, 5)]
        for line, doc in enumerate(nlp.pipe(texts()))
        for ent in doc.ents
    ]


def output(command):
    """The JSON values that a command prints, when run in the folder of `restore`."""
    stream = io.TextIOWrapper(io.BytesIO(), "utf8", write_through=True)
    with contextlib.redirect_stdout(stream):
        assert main(COMMANDS[command]) == 0
    printed = stream.buffer.getvalue().decode()
    whole = "--json" in COMMANDS[command]
    return [json.loads(part) for part in ([printed] if whole else printed.splitlines())]
