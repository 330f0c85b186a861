"""Train `data/english-products.crf`, the model behind `crf_products`."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from spacy.attrs import LOWER
from spacy.language import Language

from spacy_crf_products._archive import pack
from spacy_crf_products._files import atomic_write
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.confidence.calibration import Calibration
from spacy_crf_products.crf.linear import Linear
from spacy_crf_products.crf.scheme import OUTSIDE
from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
from spacy_crf_products.features.batch import Batch
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.featurizers.known_names import CHANCES, KnownNames
from spacy_crf_products.features.featurizers.word_tables import _english
from spacy_crf_products.features.presets import english_v2
from spacy_crf_products.lexicon.names import NameIndex
from spacy_crf_products.model.bundled import KIND, LABELS, PATH
from spacy_crf_products.model.config import TrainingConfig
from spacy_crf_products.model.crf import Crf
from spacy_crf_products.model.recogniser import Recogniser
from spacy_crf_products.model.samples import Sample
from spacy_crf_products.model.training.fitting import Fitting
from spacy_crf_products.pipeline.learnt import Learnt
from spacy_crf_products.text.name_keys import name_keys
from spacy_crf_products.text.normalize import HANDLE, LINK
from spacy_crf_products.text.words import Words

from . import training_text
from .corpus import Corpus
from .downloads import quoted_path
from .lexicon import FOLDS, Lexicon, build_lexicon
from .name_lists import CATALOGUES
from .real_text import BRAND, PUBLIC, Labelled, read_texts, split_texts, text_key
from .word_sources import own_text

_BASE = "english.v2"
_TRAINER = Lbfgs(l1=0.1, l2=3.0, max_iterations=120)
_HELD_FOLDS = 4  # the random texts of so many folds are held out for calibration
_ADDRESS = re.compile(r"\w@\w|\.(?:com|org|net)\b|[^\W_]_[^\W_]")
_NUMBER = re.compile(r"(?:\d[ ().-]{0,2}){7}")
_CERTAIN = 40.0  # a weight that no sum of others outweighs


class OutOfFold(KnownNames):
    """A labelled text meets the grades of its own fold. What is saved is for new text."""

    def __init__(self, lexicon: Lexicon) -> None:
        super().__init__()
        grades = np.searchsorted(CHANCES, lexicon.chances).astype(np.uint8)
        self._folds = np.concatenate([grades, grades[-1:] * (grades[-1:, :, :1] < 4)])
        self.index, self.grades, self._names_of = lexicon.index, self._folds[FOLDS], lexicon.names

    def graded(self, batch: Batch, matches: np.ndarray) -> np.ndarray:
        folds = np.array([doc.user_data[training_text.FOLD] for doc in batch.docs])
        docs = np.searchsorted(batch.doc_rows, matches[:, 0], side="right") - 1
        return self._folds[folds[docs], matches[:, 2]]

    def state(self) -> dict[str, np.ndarray]:
        """Without the names that have no grade."""
        assert self.index is not None
        kept = np.flatnonzero(self.grades.any(axis=1))
        index = NameIndex.build(*name_keys([self._names_of[i] for i in kept]))
        grades = self.grades[self.index.numbers(index.table.keys[: index.size])]
        return {"keys": index.table.keys, "grades": grades}


def _published(fitting: Fitting, linear: Linear, private: set[str]) -> Crf:
    """Without the features that spell an address or a handle, and never tagging either."""
    names = fitting.namer.names(np.arange(len(fitting.index)))
    owners, tags = linear.layout.features, linear.layout.places % linear.scheme.width

    def tells(name: str) -> bool:
        values = re.findall(r'(?:lower|skeleton)\[-?\d+\]==("(?:[^"\\]|\\.)*")', name)
        return _NUMBER.search(name) is not None or any(
            _ADDRESS.search(word) or word in private for word in map(json.loads, values)
        )

    weights = linear.weights * ~np.array(list(map(tells, names)))[owners]
    own_row = linear.layout.places // linear.scheme.width == fitting.config.features.reach
    for mark in (LINK, HANDLE):
        at = (owners == names.index(f'lower[0]=="{mark}"')) & own_row & (tags == OUTSIDE)
        weights[at] = _CERTAIN
    linear, config = Linear(linear.scheme, linear.layout, weights), fitting.config
    return Crf.pruned(config.features, config.split, fitting.index, linear, fitting.namer)


def train(
    nlp: Language, lexicon: Lexicon, real: Sequence[Sample], held: np.ndarray, private: set[str]
) -> Recogniser:
    """A first CRF without the `held` samples gives the calibration of the second."""
    samples = [*real, *training_text.own_samples(nlp, lexicon)]
    config = TrainingConfig(
        FeatureSet(*english_v2(OutOfFold(lexicon))),
        _TRAINER,
        scheme="iob",
        split="lines",
        min_count=2,
        augmenters=[
            training_text.recased_copies,
            training_text.retyped_copies,
            partial(training_text.recoded_copies, nlp),
        ],
        threads=2,
    )
    fitting, hidden = Fitting(config, samples, LABELS), (BRAND,)
    rest = fitting.data.select(~np.isin(fitting.origins, np.flatnonzero(held)))
    first = _published(fitting, fitting.weights(rest, "Calibrating"), private)
    model = Recogniser(config, first, Calibration(), hidden=hidden)
    model = model.calibrated([samples[i] for i in np.flatnonzero(held)])
    print(f"held out: {model.calibration.held_out}, threshold {model.calibration.threshold:.2f}")
    return replace(
        model, crf=_published(fitting, fitting.weights(fitting.data, "Training"), private)
    )


def learnt(nlp: Language, labelled: Sequence[Labelled]) -> np.ndarray:
    """The checksums of the training texts, so that no score on them passes for held out."""
    return Learnt().plus(one.text for one in (*labelled, *own_text(nlp))).checksums


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=quoted_path)
    parser.add_argument("-o", "--output", type=Path, default=PATH)
    args = parser.parse_args()
    if missing := [n for n in ("real-text", *PUBLIC, *CATALOGUES) if not (args.data / n).is_dir()]:
        sys.exit(f"error: {args.data} lacks {', '.join(missing)}; see docs/bundled-model.md")
    labelled, others = split_texts(read_texts(args.data))
    texts = [*(row.text for row in labelled), *others]
    fold_of = np.array([int(text_key(row.text), 16) % FOLDS for row in labelled])
    lexicon = build_lexicon(args.data, labelled, fold_of, Corpus(texts))

    nlp = blank_pipeline()
    nlp.vocab.lex_attr_getters = {LOWER: str.lower}  # type: ignore[attr-defined]
    handles = sorted(training_text.handles(texts))
    private = {word for word, row in zip(handles, _english().rows(Words(handles))) if row < 0}
    held = (fold_of < _HELD_FOLDS) & np.array([row.random for row in labelled])
    model = train(nlp, lexicon, training_text.real_samples(nlp, labelled, fold_of), held, private)
    with atomic_write(args.output) as stream:
        stream.write(pack(KIND, model.state() | {"base": _BASE, "learnt": learnt(nlp, labelled)}))


if __name__ == "__main__":
    main()
