"""Train `data/english-products.crf`, the model behind `crf_products`."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from .._archive import pack
from .._files import atomic_write
from ..cli._models import blank_pipeline
from ..crf.trainers.lbfgs import Lbfgs
from ..features.bases import BASES
from ..features.featureset import FeatureSet
from ..model.bundled import KIND, PATH
from ..model.recipe import Recipe
from ..model.recogniser import Recogniser
from .assets import has_set
from .bundled_text import training_text

_BASE = "english"
_SETS = (
    *("wnut17", "stackoverflow-ner", "multiconer1-en", "fashion-brands"),
    *("cat-android-devices", "cat-cameras", "cat-cars"),
)
# Above the best for our own sentences: products are far rarer in real text than in those.
_THRESHOLD = 0.75


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    if missing := [name for name in _SETS if not has_set(data, name)]:
        sys.exit(f"error: {data} lacks {', '.join(missing)}; run `spacy project assets --extra`")
    nlp = blank_pipeline()
    written, generated = training_text(data, nlp)
    recipe = Recipe(
        FeatureSet(*BASES[_BASE]()),
        Lbfgs(l1=0.02, l2=0.5),
        split="lines",
        min_count=2,
        augmenters=[lambda *_: generated],
        folds=2,
    )
    model = Recogniser.fit(recipe, nlp, written)
    print(f"out of fold: {model.policy.held_out}")
    model = replace(model, policy=replace(model.policy, threshold=_THRESHOLD))
    with atomic_write(PATH) as stream:
        stream.write(pack(KIND, model.state() | {"base": _BASE}))


if __name__ == "__main__":
    main()
