"""Which texts a component has learnt from, so that no score on them passes for held out."""

import warnings
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..metrics import Counts
from ..model import bundled
from ..model.samples import Sample

SEEN_SHARE = 0.1  # real splits share a few texts by chance
_MOST_TEXTS = 100_000
_SHORTEST = 20  # characters; anyone may write "Thanks!"
_USELESS_F1, _FEW_MENTIONS = 0.2, 10


def _checksums(texts: Iterable[str]) -> np.ndarray:
    packed = ("".join(text.split()) for text in texts)
    return np.array([zlib.crc32(t.encode()) for t in packed if len(t) >= _SHORTEST], np.uint32)


@dataclass(frozen=True)
class Learnt:
    """A 32-bit checksum of each text. Of very many, the smallest stand as a random sample."""

    checksums: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint32))

    def plus(self, texts: Iterable[str]) -> "Learnt":
        return Learnt(np.union1d(self.checksums, _checksums(texts))[:_MOST_TEXTS])

    def share(self, texts: Iterable[str]) -> float:
        """How much of `texts` has been learnt."""
        if not len(self.checksums):
            return 0.0
        given = _checksums(texts)
        if len(self.checksums) == _MOST_TEXTS:
            given = given[given <= self.checksums[-1]]
        return float(np.isin(given, self.checksums).mean()) if len(given) else 0.0


def texts_of(samples: Iterable[Sample]) -> Iterable[str]:
    return (sample.doc.text for sample in samples)


def warn_if_not_held_out(name: str, learnt: Learnt, dev: Sequence[Sample]) -> None:
    if (share := learnt.share(texts_of(dev))) > SEEN_SHARE:
        warnings.warn(
            f"{name!r} has learnt from {share:.0%} of the dev texts, so its held-out scores are "
            "too high and its confidence and threshold are off. Give dev texts that it never saw.",
            stacklevel=2,
        )


def warn_if_useless(name: str, held_out: Counts | None, samples: Sequence[Sample]) -> None:
    if held_out is None or not held_out.gold or held_out.f1 >= _USELESS_F1:
        return
    counts = Counter(label for sample in samples for *_, label in sample.mentions)
    # A few misses say nothing against the bundled model's labels. Where a model that starts from
    # nothing finds none, the calibration warns.
    if held_out.gold < _FEW_MENTIONS and counts.keys() <= set(bundled.LABELS):
        return
    few = sum(count < _FEW_MENTIONS for count in counts.values())
    advice = (
        f"{few} of its {len(counts)} labels have too few examples, under {_FEW_MENTIONS}. "
        "Label more text, or merge labels with a label map."
        if few
        else "Label more text, and check that the labels are consistent and fit any dev text."
    )
    warnings.warn(
        f"{name!r} is of no use yet: its held-out F1 is {held_out.f1:.1%}. {advice}", stacklevel=2
    )
