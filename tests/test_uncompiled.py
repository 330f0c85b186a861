"""With NUMBA_DISABLE_JIT=1 the kernels run as Python, which checks every index."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """
import json, spacy_crf_products as crf
from tests.support import example, marked_lines

texts = ["I swapped my Galaxy S3 for a Nexus 4", "", "my [b]Honda Civic[/b] won't start"]
bundled = crf.load()
data = [example(bundled, line) for line in marked_lines("machines-01.txt")[:4]]
short = {"components.crf_ner.folds": 0, "components.crf_ner.trainer.max_iterations": 3}
trained = crf.train(data, overrides=short | {"components.crf_ner.threshold": 0.05})
found = [[m[:5] for own in crf.tag(texts, nlp) for m in own] for nlp in (bundled, trained)]
print(json.dumps(found))
"""


def run(disabled):
    env = os.environ | {"NUMBA_DISABLE_JIT": disabled}
    return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, cwd=ROOT))


def test_tagging_and_training_give_the_same_uncompiled():
    for plain, compiled in zip(run("1"), run("0"), strict=True):
        assert [mention[:4] for mention in plain] == [mention[:4] for mention in compiled] != []
        assert [m[4] for m in plain] == pytest.approx([m[4] for m in compiled], abs=1e-3)
