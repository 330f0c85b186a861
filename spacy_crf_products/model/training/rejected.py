"""Rejected spans: from Examples to samples, and from samples to the rows of a dataset."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from spacy.training import Example

from ...crf.rejections import Rejections
from ...crf.scheme import Scheme, ranges
from ..samples import Sample
from .dataset import Dataset


def with_rejected(sample: Sample, example: Example, key: str | None) -> Sample:
    """A span that does not fit the model's tokens could never be predicted, so it is left out."""
    if key is None or key not in example.reference.spans:
        return sample
    spans = example.get_aligned_spans_y2x(list(example.reference.spans[key]), allow_overlap=True)
    return replace(sample, rejected=[(span.start, span.end, span.label_) for span in spans])


def rejections_of(data: Dataset, samples: Sequence[Sample], scheme: Scheme) -> Rejections:
    """Left out are spans that the model could never give: of another label, or across a split."""
    found = []
    for owner, sample in enumerate(samples):
        if not sample.rejected:
            continue
        bounds = data.encoded.bounds[data.owners == owner]
        rows = ranges(*bounds.T)
        for start, end, label in sample.rejected:
            first, stop = np.searchsorted(data.positions[rows], [start, end])
            if label in scheme.labels and first < stop:
                lo, hi = rows[first], rows[stop - 1] + 1
                if ((bounds[:, 0] <= lo) & (hi <= bounds[:, 1])).any():
                    found.append((lo, hi, scheme.labels.index(label)))
    return Rejections.of(np.array(found), scheme)


def shown_tags(gold: np.ndarray, rejections: Rejections, scheme: Scheme) -> np.ndarray:
    """The tags whose pairs get weights. A rejected span needs some, to be weighed against."""
    if not len(rejections.spans):
        return gold
    spelled = gold.copy()
    scheme.write(spelled, rejections.spans)
    return np.where(gold < scheme.n_tags, gold, spelled)
