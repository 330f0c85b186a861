"""Augmenters, distant labels, and another model's opinion as features."""

import numpy as np
import pytest
import spacy

from spacy_crf_products.features.encoder import Encoder, empty_index
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.names import Namer
from spacy_crf_products.model.config import TrainingConfig
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.stacking.second_pass import SecondPass
from spacy_crf_products.model.stacking.stacked_crf import BundledOpinion
from spacy_crf_products.model.training.augmenters import CaseNoise, MentionReplacement
from tests.support import example, found, marked_lines, texts, train

NLP = spacy.blank("en")


def samples(*lines):
    return [sample_of(example(NLP, line).reference) for line in lines]


def shown(sample):
    return sample.doc.text, [sample.doc[a:b].text for a, b, _ in sample.mentions], sample.weight


def test_case_noise_keeps_mentions_as_rare_as_they_were():
    given = samples("My {{Galaxy S3}}.", *["Nothing"] * 400)
    made = list(CaseNoise("lower", 0.5, 0.25)(NLP, given, np.random.default_rng(0)))
    assert (made[0][0], shown(made[0][1])) == (0, ("my galaxy s3.", ["galaxy s3"], 0.5))
    assert sum(sample.weight for _, sample in made[1:]) == pytest.approx(200, rel=0.2)


def test_mention_replacement(tmp_path):
    (tmp_path / "names.csv").write_text("id,name\n1,Nexus 4 Pro\n")
    augment = MentionReplacement(str(tmp_path / "names.csv"), copies=1)
    made = augment(NLP, samples("my {{S3}}, not the {{S4}} one"), np.random.default_rng(0))
    assert [shown(sample) for _, sample in made] == [
        ("my Nexus 4 Pro, not the S4 one", ["Nexus 4 Pro", "S4"], 0.3),
        ("my S3, not the Nexus 4 Pro one", ["S3", "Nexus 4 Pro"], 0.3),
    ]


def distant(tmp_path):
    (tmp_path / "names.txt").write_text("Galaxy S3\nFocus\n")
    posts = ["My Galaxy S3 beats a Pixel 7.", "I focus on the Galaxy S3 Mini.", "Ask Ann for 20"]
    (tmp_path / "posts.txt").write_text("\n".join(posts))
    files = {"path": str(tmp_path / "posts.txt"), "catalogue": str(tmp_path / "names.txt")}
    return {"@readers": "crf_products.CatalogueCorpus.v1", **files}


def test_a_catalogue_gives_partial_labels(tmp_path):
    corpus = spacy.registry.resolve({"corpus": distant(tmp_path)})["corpus"]
    tags = [[token.ent_iob_ or "?" for token in one.reference] for one in corpus(NLP)]
    assert tags == [list("OBIOO??O"), list("O?OO???O"), list("OOOO")]


def test_an_extra_corpus_counts_by_its_weight(tmp_path):
    def confidence(weight):
        extra = {
            "@misc": "crf_products.ExtraCorpus.v1",
            "corpus": distant(tmp_path),
            "weight": weight,
        }
        nlp = train(["a {{Moto}} here"], augmenters={"extra": extra}, folds=0, threshold=0.0)
        return {text: p for text, _, p in found(nlp("My Galaxy S3 beats"))}.get("Galaxy S3", 0)

    assert confidence(5.0) > 0.9 > confidence(0.1)


def opinions(featurizer, docs, training):
    features = FeatureSet({"other": featurizer}, ["other[0]"])
    namer = Namer()
    batch, _, _ = Encoder(features, empty_index(), "doc", namer=namer if training else None).encode(
        docs
    )
    return batch, namer.glossary


def test_the_bundled_opinion_carries_to_a_words_other_occurrences():
    featurizer = BundledOpinion()
    featurizer.prepare(NLP, [])
    docs = [NLP("I bought a Nikon D7000 today.\nd7000"), NLP("so d7000")]
    batch, glossary = opinions(featurizer, docs, True)
    rows = np.flatnonzero(batch.sources >= 0)
    level, elsewhere = (
        [
            glossary.get(v)
            for v in featurizer.values(batch)[rows, featurizer.parts.index(part)].tolist()
        ]
        for part in ("level", "tag_elsewhere")
    )
    assert (level[1], level[4]) == (None, "0.95+")
    assert (elsewhere[7], elsewhere[-1]) == ("L-PRODUCT", None)


def test_a_first_pass_never_judges_its_own_training_text():
    given = samples(*(f"{{{{name{i}}}}}" for i in range(9)), *(f"plain{i}" for i in range(90)))
    featurizer = SecondPass(FeatureSet({"word": str}, ["word[0]"]))
    TrainingConfig(FeatureSet({"other": featurizer}, ["other[0]"])).prepare(NLP, given)

    def scores(training):
        batch, _ = opinions(featurizer, [sample.doc for sample in given], training)
        unit = featurizer.numbers(batch)[batch.sources >= 0, 3]
        return unit[:9].mean() - unit[9:].mean()

    assert abs(scores(training=True)) < 0.01
    assert scores(training=False) > 0.2


def test_a_second_pass_is_saved_with_the_model(tmp_path):
    first = {
        "@misc": "crf_products.SecondPass.v1",
        "features": {"@misc": "crf_products.Features.v1"},
    }
    features = {"base": None, "featurizers": {"first": first}, "templates": ["first[-1:1]"]}
    nlp = train(marked_lines(), features=features, folds=0)
    nlp.to_disk(tmp_path)
    doc = nlp("I swapped my Galaxy S3 for a Nexus 4")
    assert "Galaxy S3" in texts(doc)
    assert found(spacy.load(tmp_path)(doc.text)) == found(doc)
