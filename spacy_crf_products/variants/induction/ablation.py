"""What each template is worth on held-out text: the log-likelihood that is lost without it.

One CRF is trained with all of them, and each one's scores are then taken out in turn.
"""

from collections.abc import Sequence

import numpy as np

from ...crf.lattice import Lattice
from ...crf.layout import make_layout
from ...crf.linear import Linear
from ...crf.loss import likelihood
from ...features.templates import Template
from ...model.training.dataset import Dataset
from ...model.training.fitting import Fitting

_SCALES = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2)


def _lattice(linear: Linear, data: Dataset) -> Lattice:
    return linear.lattice(data.encoded, linear.table(data.encoded))


def _loss(linear: Linear, lattice: Lattice, data: Dataset) -> float:
    return likelihood(lattice, linear.chain, data.gold, data.importance)[0]


def _softened(linear: Linear, held: Dataset) -> Linear:
    """A CRF is too sure of itself on new text, so taking any scores out would seem to help."""
    scaled = (Linear(linear.scheme, linear.layout, scale * linear.weights) for scale in _SCALES)
    return min(scaled, key=lambda model: _loss(model, _lattice(model, held), held))


def held_out_gains(
    fitting: Fitting, templates: Sequence[Template], held_out: np.ndarray
) -> list[float]:
    """In nats, on the samples that bool `held_out` marks. The config must have the `templates`."""
    features, held = fitting.config.features, fitting.data.select(held_out)
    trained = fitting.weights(fitting.data.select(~held_out), "Checking templates")
    linear = _softened(trained, held)
    lattice, layout = _lattice(linear, held), linear.layout
    loss, owners = _loss(linear, lattice, held), layout.features

    patterns = features.word.patterns + features.token.patterns
    column_of = np.full(len(fitting.index), -1, np.int32)
    for column, ids in enumerate([*held.encoded.word_ids.T, *held.encoded.token_ids.T]):
        column_of[ids[ids > 0]] = column
    columns, gains = column_of[owners], []
    for template in templates:
        shift = template.atoms[0].offset
        own = np.flatnonzero(columns == patterns.index(template.moved(-shift)))
        own = own[layout.places[own] // linear.scheme.width == -shift]
        alone = make_layout(owners[own], layout.places[own], len(column_of))
        scores = _lattice(Linear(linear.scheme, alone, linear.weights[own]), held).scores
        gains.append(_loss(linear, lattice._replace(scores=lattice.scores - scores), held) - loss)
    return gains
