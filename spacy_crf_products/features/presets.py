"""Ready-made feature sets. Saved models depend on them: a changed one needs a new name."""

from collections.abc import Callable

from .featurizer import Featurizer
from .featurizers.chunks import Run
from .featurizers.clusters import Clusters
from .featurizers.context import Enclosure, LineCase, Spacing
from .featurizers.document import Elsewhere
from .featurizers.frequency import Frequency
from .featurizers.known_names import KnownNames, NameKey
from .featurizers.label_gazetteer import Memory
from .featurizers.spelling import FIRST, SKELETON, affixes, counts, flags, shape, single, word
from .featurizers.word_tables import EnglishWords
from .normal_form import NormalForm

Preset = tuple[dict[str, Featurizer], list[str]]


def general() -> Preset:
    """For any language and any labels: spelling and neighbours."""
    featurizers: dict[str, Featurizer] = {
        "word": word(lower=False),
        "lower": word(lower=True),
        "affix": affixes([1, 2, 3, 4], [1, 2, 3, 4]),
        "shape": shape(1),
        "long_shape": shape(4),
        "flags": flags(),
        "gap": Spacing(),
    }
    templates = [
        "word[0]",
        "lower[-2:2]",
        "affix[0]",
        "affix.suffix3[-1:1]",
        "shape[-2:2]",
        "long_shape[0]",
        "flags[-2:2]",
        "gap[0:1]",
        "lower[-1:0] & lower[0:1]",
        "shape[-2:1] & shape[-1:2]",
    ]
    return featurizers, templates


def english() -> Preset:
    """`general`, and what the shipped table knows about English words."""
    featurizers, _ = general()
    featurizers |= {
        "english": EnglishWords(),
        "skeleton": single(SKELETON),
        "length": counts({"characters": 9}),
        "enclosed": Enclosure(),
    }
    templates = [
        "lower[-2:2]",
        "affix[0]",
        "shape[-2:2]",
        "long_shape[-1:1]",
        "skeleton[0]",
        "english[-1:1]",
        "english.kind[-2:2]",
        "english.coarse[-2:2]",
        "english.capitals[-1:1] & shape[-1:1]",
        "english.name[-1:1] & shape[-1:1]",
        "english.kind[-1:1] & shape[-1:1]",
        "english.entity[-1:1] & shape[-1:1]",
        "english.brand[-1:1] & shape[-1:1]",
        "english.middle[0] & shape[0]",
        "english.frequency[0] & shape[0]",
        "english.name[0] & english.frequency[0] & shape[0]",
        "length[0] & shape[0]",
        "gap[0:1] & shape[0:1]",
        "lower[-1] & shape[0]",
        "shape[-2:1] & shape[-1:2]",
    ]
    return featurizers, templates


def english_v2(names: KnownNames | None = None) -> Preset:
    """The bundled model's: English in normal form, and the name lexicon."""
    featurizers, _ = english()
    featurizers |= {
        "gap": NormalForm(),
        "initial": single(FIRST),
        "case": LineCase(),
        "name_key": NameKey(),
        "names": names or KnownNames(),
    }
    return featurizers, [
        "lower[-2:2]",
        "affix[0]",
        "shape[-2:2]",
        "long_shape[-1:1]",
        "skeleton[0]",
        "english[-1:1]",
        "english.kind[-2:2]",
        "english.coarse[-2:2]",
        "english.capitals[-1:1] & shape[-1:1]",
        "english.kind[-1:1] & shape[-1:1]",
        "english.name[-1:1] & shape[-1:1]",
        "gap[0:1] & shape[0:1]",
        "lower[-1:0] & shape[0]",
        "shape[-2:1] & shape[-1:2]",
        "case[0] & shape[0] & english.capitals[0]",
        "case[0] & shape[0] & names.any[0]",
        "names.product[-1:1]",
        "names.weak[0]",
        "names.weak[0] & shape[0] & case[0]",
        "names.weak[0] & names.count[0]",
        "names.brand[-1:1]",
        "names.best[-1:1] & shape[-1:1]",
        "names.best[-1] & shape[0]",
        "names.best[-1] & english.kind[0]",
        "names.best[-1] & english.middle[0]",
        "names.best[-1] & long_shape[0]",
        "names.best[-1] & lower[0]",
        "names.best[-2] & lower[-1]",
        "names.best[-2] & shape[-1] & shape[0]",
        "names.best[1] & lower[0]",
        "names.best[0] & shape[1]",
        "names.best[0] & lower[-1]",
        "names.best[0] & lower[1]",
        "names.any[-1:0] & names.any[0:1]",
        "names.elsewhere[0] & english.kind[0]",
        "names.count[0] & names.any[0]",
    ]


def ner() -> Preset:
    """General entities in any language. Names travel, so the English table helps in others too."""
    featurizers, templates = english()
    look = {
        "before": ("lower", -1),
        "after": ("lower", 1),
        "first": ("run.first", 0),
        "last": ("run.last", 0),
        "first_label": ("run_labels.first", 0),
        "last_label": ("run_labels.last", 0),
    }
    featurizers |= {
        "initial": single(FIRST),
        "clusters": Clusters(),
        "frequency": Frequency(),
        "memory": Memory(ignore_case=False),
        "caseless_memory": Memory(ignore_case=True),
        "run": Run("lower", "initial", ["A"]),
        "run_labels": Run("memory.label", "initial", ["A"]),
        "elsewhere": Elsewhere("lower", look, "initial", ["a", "0", "_"]),
        "spelt": Elsewhere("lower", {"shape": ("shape", 0)}, None, []),
    }
    return featurizers, [
        *(template for template in templates if "english.kind[-" not in template),
        "english.listed[0] & shape[0]",
        "english.entity[-1:0] & english.entity[0:1]",
        "clusters[-1:1]",
        "frequency[0] & shape[0]",
        "memory.votes[-1:1]",
        "memory.label[-1:0] & memory.label[0:1]",
        "caseless_memory.votes[0] & shape[0]",
        "run[0]",
        "run.before[0] & run.place[0]",
        "run.first[0] & run.last[0]",
        "run_labels.first[0] & run_labels.last[0]",
        "elsewhere[0]",
        "spelt.shape[0] & shape[0]",
    ]


PRESETS: dict[str, Callable[[], Preset]] = {
    "general": general,
    "english": english,
    "english.v2": english_v2,
    "ner": ner,
}
