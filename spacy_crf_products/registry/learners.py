"""The trainers besides L-BFGS, and the semi-Markov CRF."""

from typing import Any

from spacy.util import registry


@registry.misc("crf_products.Sgd.v1")
def sgd(epochs: int = 10, rate: float = 0.15, l1: float = 0.0, l2: float = 0.1) -> Any:
    """AdaGrad on the objective of L-BFGS. It can stream a corpus."""
    from ..crf.trainers.online import Sgd

    return Sgd(epochs, rate, l1, l2)


@registry.misc("crf_products.Perceptron.v1")
def perceptron(epochs: int = 20) -> Any:
    """The averaged structured perceptron."""
    from ..crf.trainers.online import Perceptron

    return Perceptron(epochs)


@registry.misc("crf_products.Ssvm.v1")
def ssvm(epochs: int = 10, rate: float = 0.1, l2: float = 5.0) -> Any:
    """A structured SVM, trained by AdaGrad."""
    from ..crf.trainers.online import Ssvm

    return Ssvm(epochs, rate, l2)


@registry.misc("crf_products.Hmm.v1")
def hmm(smoothing: float = 0.2) -> Any:
    """A hidden Markov model: counts, with Witten-Bell smoothing."""
    from ..crf.trainers.hmm import Hmm

    return Hmm(smoothing)


@registry.misc("crf_products.Segments.v1")
def segments(
    max_length: int = 6,
    dictionary: str | list[str] | None = None,
    catalogue: str | list[str] | None = None,
) -> Any:
    """Features of whole mentions of up to `max_length` tokens, which make a CRF semi-Markov."""
    from ..variants.semi_markov.features import Segments

    return Segments(max_length, dictionary, catalogue)
