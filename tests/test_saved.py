"""A pipeline saved in each format version opens whole, and tags as it did when it was saved.

`python -m tests.test_saved` adds the current version's, and never replaces one.
"""

import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import spacy

from spacy_crf_products._archive import FORMAT_VERSION, pack, unpack
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.crf.linear import Linear
from spacy_crf_products.errors import ModelError
from spacy_crf_products.features.names import Namer
from spacy_crf_products.lexicon.names import NameIndex
from spacy_crf_products.model import bundled
from spacy_crf_products.model.crf import Crf
from spacy_crf_products.text.name_keys import name_keys
from tests.support import example, marked_lines

SAVED = Path(__file__).with_name("saved")
TEXTS = [
    "I swapped my Galaxy S3 for a Nexus 4",
    'Is the "Denon AVR-3311" (used)\nworth $200? denon',
]
ALL = (
    "Word Affixes Trigrams Pattern Shape Skeleton FirstCharacter Flags Counts Url Spacing Enclosure"
)
CNN = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "subword_features": False,
    **{"width": 8, "depth": 1, "embed_size": 50, "window_size": 1, "maxout_pieces": 2},
}


def results(nlp):
    """Of each component alone."""
    return {
        name: [
            [
                [e.text, e.label_, answer(e, name), e._.confidence or 0]
                for e in pipe(start(nlp, name, text)).ents
            ]
            for text in TEXTS
        ]
        for name, pipe in nlp.pipeline
    }


def answer(ent, name):
    return [ent._.product, ent._.brand, ent._.kind] if name == "product_resolver" else ent.kb_id_


def start(nlp, name, text):
    doc = nlp.make_doc(text)
    reads_entities = name in ("mention_filter", "product_linker", "product_resolver")
    return nlp.get_pipe("mention_lookup")(doc) if reads_entities else doc


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_saved_pipeline_opens_and_tags_the_same(version):
    wanted = json.loads((SAVED / f"format-{version}.json").read_text("utf8"))
    found = results(spacy.load(SAVED / f"format-{version}"))
    assert found.keys() == wanted.keys()
    for name in wanted:
        now, then = ([ent for ents in side[name] for ent in ents] for side in (found, wanted))
        assert [ent[:3] for ent in now] == [ent[:3] for ent in then] != [], name
        assert [ent[3] for ent in now] == pytest.approx([ent[3] for ent in then], abs=1e-4), name


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("spacy_crf_products._archive.FORMAT_VERSION", FORMAT_VERSION + 1)
        data = pack("crf_ner", {})
    with pytest.raises(ModelError, match="Upgrade spacy-crf-products"):
        unpack("crf_ner", data, "a file")


def shrink_the_bundled_model(folder):
    """Several components save a copy of it, and the real one takes megabytes."""
    model = bundled.bundled_from_state(bundled.bundled_state(), blank_pipeline())
    crf, linear = model.crf, model.crf.linear
    names = crf.features.featurizers["names"]
    index = NameIndex.build(*name_keys(["Galaxy S3", "Nexus 4", "Galaxy", "Denon"]))
    grades = names.grades[names.index.numbers(index.table.keys[: index.size])]
    names.index, names.grades = index, grades
    unread = np.array(
        [bool(re.search("lower|affix|skeleton|long_|fine|middle|&", n)) for n in crf.names]
    )
    linear = Linear(crf.scheme, linear.layout, linear.weights * ~unread[linear.layout.features])
    small = Crf.pruned(crf.features, crf.split, crf.index, linear, Namer(crf.names))
    state = bundled.bundled_state() | replace(model, crf=small).state()
    bundled.PATH = Path(folder, "small.crf")
    bundled.PATH.write_bytes(pack(bundled.KIND, state))


def save_current():
    path, nlp = SAVED / f"format-{FORMAT_VERSION}", blank_pipeline()
    path.mkdir(parents=True)
    catalogue = Path("catalogue.csv")
    catalogue.write_text("id,name\n1,Galaxy S3\n2,Nexus 4\n3,Denon AVR-3311\n")
    featurizers = {name: {"@misc": f"crf_products.{name}.v1"} for name in ALL.split()}
    featurizers["list"] = {"@misc": "crf_products.Dictionary.v1", "phrases": ["Denon"]}
    templates = [*(f"{name}[0]" for name in featurizers), "edge: Spacing[0]"]
    small = {"min_count": 3, "threshold": 0.1}
    features = {"base": "english", "featurizers": featurizers, "templates": templates}
    nlp.add_pipe("crf_ner", config={"features": features, **small})
    few = {"folds": 0, **small}
    nlp.add_pipe("crf_ner", "general", config={"features": {"base": "ner"}, **few})
    segments = {"@misc": "crf_products.Segments.v1"}
    nlp.add_pipe("crf_ner", "semi_markov", config={"segments": segments, **few})
    nlp.add_pipe("crf_ner", "products", config={"features": {"base": "products"}, **few})
    nlp.add_pipe("crf_ner", "products_v2", config={"features": {"base": "products.v2"}, **few})
    nlp.add_pipe("crf_products", config={"folds": 0, "threshold": 0.1})
    nlp.add_pipe("crf_neural", config={"model": {"tok2vec": CNN}, "threshold": 0.01})
    nlp.add_pipe("crf_ensemble", config={"threshold": 0.1})
    nlp.add_pipe("crf_tree", config={"threshold": 0.1})
    nlp.add_pipe("mention_lookup", config={"phrases": str(catalogue)})
    nlp.add_pipe("product_rules", config={"catalogue": str(catalogue)})
    nlp.add_pipe("mention_filter")
    nlp.add_pipe("product_linker", config={"catalogue": str(catalogue)})
    nlp.add_pipe("product_resolver")
    examples = [example(nlp, line) for line in marked_lines()[:25]]
    nlp.initialize(lambda: examples)
    for _ in range(10):  # the neural component learns by steps
        nlp.update(examples)
    path.with_suffix(".json").write_text(json.dumps(results(nlp), indent=1) + "\n", "utf8")
    nlp.to_disk(path, exclude=["vocab"])
    catalogue.unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shrink_the_bundled_model(scratch)
        save_current()
