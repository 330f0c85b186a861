"""Train `data/english-products.crf`, the model behind `crf_products`."""

import argparse
import sys
from dataclasses import replace

import numpy as np

from .._archive import pack
from .._files import atomic_write
from ..api.loading import blank_pipeline
from ..confidence.calibration import Calibration
from ..crf.trainers.lbfgs import Lbfgs
from ..features.featureset import FeatureSet
from ..features.presets import PRESETS
from ..model.bundled import KIND, PATH
from ..model.config import TrainingConfig
from ..model.recogniser import Recogniser
from ..model.training.fitting import Fitting
from .assets import has_set, quoted_path
from .bundled_text import training_text
from .copies import LABEL

_BASE = "english"
_SETS = (
    *("wnut17", "stackoverflow-ner", "multiconer1-en", "fashion-brands", "queryner"),
    *("cat-android-devices", "cat-cameras", "cat-cars"),
)
# Products are far commoner in our own text than in real text. Calibration takes one in so many of
# our lines, which gives them about as many proposals as the public text has.
_OWN_IN = 6
_THRESHOLD = 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=quoted_path)
    data = parser.parse_args().data
    if missing := [name for name in _SETS if not has_set(data, name)]:
        sys.exit(f"error: {data} lacks {', '.join(missing)}; run `spacy project assets --extra`")
    nlp = blank_pipeline()
    own, public, generated = training_text(data, nlp)
    config = TrainingConfig(
        FeatureSet(*PRESETS[_BASE]()),
        Lbfgs(l1=0.05, l2=1.5),
        split="lines",
        min_count=2,
        augmenters=[lambda *_: generated],
        folds=3,
        threads=2,
    )
    fitting = Fitting(config, own + public, [LABEL])
    numbers = np.arange(len(own) + len(public))
    calibration = Calibration.fit(
        fitting.held_out_scores((numbers >= len(own)) | (numbers % _OWN_IN == 0))
    )
    print(f"out of fold: {calibration.held_out}")
    model = Recogniser(config, fitting.crf(), replace(calibration, threshold=_THRESHOLD))
    with atomic_write(PATH) as stream:
        stream.write(pack(KIND, model.state() | {"base": _BASE}))


if __name__ == "__main__":
    main()
