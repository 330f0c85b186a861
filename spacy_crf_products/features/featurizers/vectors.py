"""Static word vectors as features. The model keeps a reduced copy and needs the source no more."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from spacy import util
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vectors import Vectors
from spacy.vocab import Vocab
from thinc.api import get_current_ops

from ..._archive import State
from ...errors import InputError, SettingError
from ...lexicon.keytable import KeyTable
from ...text.words import Vocabulary, Words
from ..featurizer import WordFeaturizer
from .case_backoff import cased_keys, cased_rows
from .projection import CLUSTERS, Projection

_SAMPLE = 40_000  # words from which the projection is fitted
_LENGTH = 4.0  # of a vector as a feature: the longer, the less its weights are penalised
_BLOCK = 4096  # words at a time
_FLORET_SETTINGS = ("minn", "maxn", "hash_count", "hash_seed", "bow", "eow")


class _Listed:
    """A byte for each dimension of each listed word. The last row, of 0s, is for other words."""

    def __init__(self, state: State) -> None:
        self._state, self._index = state, KeyTable(state["keys"])

    @staticmethod
    def reduce(vocab: Vocab, dimensions: int, max_words: int) -> State:
        """Rows are taken to be in order of falling frequency, as spaCy's are."""
        data, strings = get_current_ops().to_numpy(vocab.vectors.data), vocab.strings
        usable = np.isfinite(data).all(axis=1) & data.any(axis=1)
        listed = [(key, row) for key, row in vocab.vectors.key2row.items() if usable[row]]
        if len(listed) > max_words:
            listed.sort(key=lambda entry: entry[1])
        listed = [(strings[key], row) for key, row in listed[:max_words] if key in strings]
        if not listed:
            raise SettingError("The table of vectors names no word with a vector other than 0.")
        kept, rows = np.unique([row for _, row in listed], return_inverse=True)
        projection = Projection.fit(data[kept[:_SAMPLE]], dimensions)
        steps = np.zeros((len(kept) + 1, dimensions), np.int8)
        fine = np.full(len(kept) + 1, -1, np.int16)
        for start in range(0, len(kept), _BLOCK):
            block = slice(start, min(start + _BLOCK, len(kept)))
            points, fine[block] = projection(data[kept[block]])
            steps[block] = np.rint(127 * points)
        keys, owners = cased_keys([word for word, _ in listed])
        rows = np.append(rows[owners], len(kept)).astype(np.int32)
        return {
            "keys": keys,
            "rows": rows,
            "steps": steps,
            "fine": fine,
            "groups": projection.groups,
        }

    def __call__(self, words: Words) -> tuple[np.ndarray, np.ndarray]:
        rows = self._state["rows"][cased_rows(self._index, words)]
        return self._state["steps"][rows] / np.float32(127), self._state["fine"][rows]


class _Hashed:
    """floret's table, from which spaCy makes a vector for any string out of its n-grams."""

    def __init__(self, state: State) -> None:
        self._projection = Projection(*(state[name] for name in Projection._fields))
        self._state = state
        self._vectors = Vectors(
            data=state["buckets"].astype("f4"), mode="floret", **state["floret"]
        )

    @staticmethod
    def reduce(vectors: Vectors, words: Sequence[str], dimensions: int) -> State:
        """A word's vector is a mean of buckets, so the buckets can be projected in its place."""
        sample = _batched(vectors, words[:_SAMPLE])
        axes = Projection.fit(sample, dimensions).axes
        buckets = get_current_ops().to_numpy(vectors.data) @ axes
        settings = {name: getattr(vectors, name) for name in _FLORET_SETTINGS}
        state = {"buckets": buckets.astype(np.float16), "floret": settings}
        return state | Projection.fit(sample @ axes, dimensions).state()

    def __call__(self, words: Words) -> tuple[np.ndarray, np.ndarray]:
        return self._projection(_batched(self._vectors, words.strings))


def _batched(vectors: Vectors, strings: Sequence[str]) -> np.ndarray:
    """spaCy gathers a row for each n-gram, so batches are small and endless words are cut."""
    cut = [string[:100] for string in strings]
    parts = [vectors.get_batch(cut[start : start + 512]) for start in range(0, len(cut), 512)]
    return np.concatenate([np.zeros((0, vectors.shape[1]), np.float32), *parts])


def _load_vocab(source: str) -> Vocab:
    """The words and vectors of a pipeline, without its components."""
    folder = Path(source)
    if not folder.is_dir() and util.is_package(source):
        folder = util.get_package_path(source)
        meta = util.get_model_meta(folder)
        folder /= f"{meta['lang']}_{meta['name']}-{meta['version']}"
    if not (folder / "vocab").is_dir():
        cause = (
            "this is neither an installed spaCy pipeline nor the folder of one. Install it with "
            "`python -m spacy download`, or make one from a vectors file with `spacy init vectors`"
        )
        raise InputError(source, None, cause)
    return Vocab().from_disk(folder / "vocab", exclude=["lookups"])


class ReducedVectors(WordFeaturizer):
    """`numbers` is the reduced vector, and the other parts are its cluster at three sizes."""

    parts = tuple(CLUSTERS)

    def __init__(self, dimensions: int) -> None:
        if not 1 <= dimensions <= 1024:
            raise SettingError(f"dimensions is from 1 to 1024, not {dimensions}.")
        self.dimensions = dimensions

    def take_floret(self, vectors: Vectors, nlp: Language, docs: Sequence[Doc]) -> None:
        """floret lists no words, so those of the training text are the sample."""
        words = list(dict.fromkeys(token.text for doc in docs for token in doc)) or ["word"]
        self.restore(_Hashed.reduce(vectors, words, self.dimensions), nlp)

    def state(self) -> State:
        return self._state

    def restore(self, state: State, nlp: Language) -> None:
        self._state = state
        self._look_up = _Hashed(state) if "floret" in state else _Listed(state)
        self._names = [Vocabulary([*map(str, group), None]) for group in state["groups"].T]

    def _found(self, words: Words) -> tuple[np.ndarray, np.ndarray]:
        return words.shared(self._look_up, self._look_up)

    def values(self, words: Words) -> np.ndarray:
        fine = self._found(words)[1]
        return np.stack([names(fine, words.glossary) for names in self._names], axis=1)

    def numbers(self, words: Words) -> np.ndarray:
        return self._found(words)[0] * np.float32(_LENGTH)


class StaticVectors(ReducedVectors):
    """The vectors of the pipeline `source`, or else of the pipeline in training."""

    def __init__(self, source: str | None, dimensions: int, max_words: int) -> None:
        super().__init__(dimensions)
        if max_words < 1:
            raise SettingError(f"max_words must be 1 or more, not {max_words}.")
        self._source, self._max_words = source, max_words

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        vocab = nlp.vocab if self._source is None else _load_vocab(self._source)
        if not isinstance(vocab.vectors, Vectors) or not vocab.vectors.size:
            raise SettingError(
                f"{self._source or 'The pipeline'} has no static vectors. Set `source` to a "
                "pipeline that has some, such as en_core_web_lg."
            )
        if vocab.vectors.mode == "floret":
            self.take_floret(vocab.vectors, nlp, docs)
        else:
            self.restore(_Listed.reduce(vocab, self.dimensions, self._max_words), nlp)
