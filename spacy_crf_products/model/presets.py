"""Every feature preset: those of `features.presets`, and those that read the bundled model."""

from collections.abc import Callable, Sequence

from spacy.language import Language
from spacy.tokens import Doc

from ..features import presets
from ..features.featurizers.chunks import Run
from ..features.featurizers.document import Elsewhere, Tally
from ..features.featurizers.known_names import KnownNames
from ..features.normal_form import NormalForm
from .bundled import bundled_state
from .stacking.bundled_spans import BundledSpans
from .stacking.stacked_crf import BundledOpinion


def products() -> presets.Preset:
    """Product mentions in English, from a few hundred labels. `elsewhere` is there to be added."""
    featurizers, _ = presets.english()
    look = {
        "shape": ("shape", 0),
        "kind_before": ("english.kind", -1),
        "word_before": ("lower", -1),
        "shape_after": ("shape", 1),
    }
    featurizers |= {
        "bundled": BundledOpinion(),
        "elsewhere": Elsewhere("lower", look, "english.kind", ["common", "plain"]),
        "brands": Tally("english.kind", ["brand"]),
        "names": Tally("english.kind", ["name"]),
    }
    return featurizers, [
        "lower[-2:2]",
        "shape[-2:2]",
        "long_shape[0]",
        "affix[0]",
        "skeleton[0]",
        "gap[0:1]",
        "english.kind[-2:2]",
        "english.fine[-1:1]",
        "english.kind[-1:1] & shape[-1:1]",
        "english.coarse[-1:1]",
        "english.middle[0]",
        "english.name[-1:1]",
        "english.brand[-1:1]",
        "english.entity[-1:1]",
        "english.frequency[0]",
        "english.numbers[-1:1]",
        "bundled[0]",
        "bundled.level[-2:2]",
        "bundled.tag[-1:1]",
        "bundled.numbers[-1:1]",
        "bundled.level[0] & shape[0]",
        "bundled.level[0] & bundled.document[0]",
        "bundled.tag[-1:0] & shape[0]",
        "bundled.tag[-1] & english.middle[0]",
        "brands[0]",
        "names[0]",
    ]


class BundledNames(KnownNames):
    """The bundled model's lexicon, for a CRF that is trained afresh."""

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        self.restore(bundled_state()["crf"]["features"]["featurizers"]["names"], nlp)


def english_v2() -> presets.Preset:
    return presets.english_v2(BundledNames())


def products_v2() -> presets.Preset:
    """`products` in normal form. Training starts from the bundled model's spans."""
    featurizers, templates = products()
    likely = ["0.20+", "0.50+", "0.80+", "0.95+"]
    featurizers |= {
        "gap": NormalForm(),
        "bundled": BundledSpans(),
        "run": Run("lower", "bundled.level", likely),
        "run_class": Run("english.fine", "bundled.level", likely),
    }
    return featurizers, [
        *templates,
        "bundled.brand[-1:1]",
        "bundled.brand[0] & bundled.tag[0]",
        "run.first[0]",
        "run.last[0]",
        "run.before[0]",
        "run_class.first[0]",
        "run_class.last[0]",
        "elsewhere[0]",
    ]


PRESETS: dict[str, Callable[[], presets.Preset]] = presets.PRESETS | {
    "english.v2": english_v2,
    "products": products,
    "products.v2": products_v2,
}
