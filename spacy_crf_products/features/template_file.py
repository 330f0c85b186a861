"""A feature set that takes more templates from a CRF++ file."""

from collections.abc import Sequence
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc

from .crfpp import read_templates
from .featureset import FeatureSet
from .featurizer import Featurizer
from .featurizers.context import ANNOTATIONS, Attribute
from .featurizers.spelling import word


def _token_attributes() -> dict[str, Featurizer]:
    """Columns that a file may name without declaring a featurizer."""
    attributes: dict[str, Featurizer] = {"ORTH": word(lower=False), "LOWER": word(lower=True)}
    return attributes | {name: Attribute(name) for name in ("NORM", *ANNOTATIONS)}


class TemplateFileFeatures(FeatureSet):
    """The file is read when training starts. A model saves its templates, so loading does not."""

    def __init__(self, own: FeatureSet, path: str | Path, columns: Sequence[str] | None) -> None:
        super().__init__(_token_attributes() | own.featurizers, own.templates)
        self._source = own.templates, path, columns
        self.reads_annotations = True  # for all that is known before the file is read

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        own, path, columns = self._source
        numbers = [f"{name}.numbers" for name, f in self.featurizers.items() if f.dimensions]
        lines = read_templates(path, self.columns + numbers, columns)
        super().__init__(self.featurizers, own + lines)
        super().prepare(nlp, docs)
