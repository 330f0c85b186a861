"""The English product model that ships in the package."""

from spacy.language import Language

from .._archive import State, unpack
from ..errors import ModelError
from ..features.featureset import FeatureSet
from ..features.featurizers.word_tables import DATA
from ..features.presets import PRESETS
from .config import TrainingConfig
from .recogniser import Recogniser

PATH = DATA / "english-products.crf"
KIND = "bundled"
LABELS = ("BRAND", "PRODUCT")


def bundled_state() -> State:
    """A recogniser's state, with its feature "base" and checksums of the texts it has "learnt"."""
    try:
        return unpack(KIND, PATH.read_bytes(), PATH)
    except OSError as error:
        raise ModelError(f"{PATH}: {error.strerror}. Install the package again.") from error


def bundled_from_state(state: State, nlp: Language) -> Recogniser:
    return Recogniser.from_state(state, TrainingConfig(FeatureSet(*PRESETS[state["base"]]())), nlp)
