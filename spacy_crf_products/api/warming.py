"""Filling the kernel cache, by doing a little of each job."""

import tempfile
import warnings
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc

from .._jit import cache
from .._jit.uncompiled import always_compile
from ..errors import CrfProductsError
from ..pipeline.sources import BUNDLED
from .explaining import explain
from .loading import load
from .tagging import tag
from .training import train

_NAMES = ("Galaxy S3", "Nexus 4", "Honda Civic", "Kindle", "Canon EOS 5D Mark II", "Zorvex QX-200")
_FRAMES = ("My {} broke.", "Is the <b>{}</b> 😍 worth it?\n\nI sold my Sony TV.", "“{}” for sale")
_TEXTS = [frame.format(name) for frame in _FRAMES for name in _NAMES]


def _use(nlp: Language) -> None:
    nlp("A short input has kernels of its own, and so have its new words.")
    texts = [*_TEXTS * 4, "", "¿Qué?"]
    list(tag(texts, nlp))
    list(nlp.pipe(texts))
    nlp(nlp(_TEXTS[0]))  # the second time, it has entities to make room for


def _labelled(nlp: Language) -> list[Doc]:
    docs = [nlp.make_doc(text) for text in _TEXTS]
    for doc, name in zip(docs, _NAMES * len(_FRAMES)):
        start = doc.text.index(name)
        doc.ents = [doc.char_span(start, start + len(name), "PRODUCT")]  # type: ignore[list-item]
    return docs


def warm(model: str | None, *, training: bool) -> Path:
    """Returns the cache's folder."""
    if (folder := cache.write("warmed", b"")) is None:
        places = " or ".join(map(str, cache.folders()))
        raise CrfProductsError(f"cannot write to {places}; name a folder in NUMBA_CACHE_DIR")
    always_compile()
    if model is not None:
        _use(load(model))
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # so few examples teach nothing, and training says so
        catalogue = Path(scratch, "catalogue.csv")
        catalogue.write_text("id,name\n" + "".join(f"{i},{n}\n" for i, n in enumerate(_NAMES[1:])))
        _use(nlp := load())
        _use(load(catalogue=catalogue))
        _use(load(never=_NAMES[:1], always=_NAMES[1:]))
        explain(_TEXTS[0], nlp)
        for start in (None, BUNDLED) if training else ():
            _use(train(_labelled(nlp), from_model=start))
    return folder
