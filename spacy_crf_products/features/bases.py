"""Ready-made feature sets. Saved models depend on them: a changed one needs a new name."""

from collections.abc import Callable

from .context import Enclosure, Spacing
from .featurizer import Featurizer
from .knowledge import EnglishWords
from .spelling import SKELETON, affixes, counts, flags, shape, single, word

Base = tuple[dict[str, Featurizer], list[str]]


def general() -> Base:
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


def english() -> Base:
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
        "english.frequency[0] & shape[0]",
        "length[0] & shape[0]",
        "gap[0:1] & shape[0:1]",
        "lower[-1] & shape[0]",
        "shape[-2:1] & shape[-1:2]",
        "english.kind[-2:1] & english.kind[-1:2]",
        "english.kind[-1:0] & shape[0:1]",
        "shape[-1:0] & english.kind[0:1]",
    ]
    return featurizers, templates


BASES: dict[str, Callable[[], Base]] = {"general": general, "english": english}
