"""`suggest`: the next texts to label."""

from collections.abc import Iterable, Iterator
from itertools import tee
from pathlib import Path
from typing import NamedTuple

from spacy.language import Language
from tqdm import tqdm

from .._files import is_archive, suffix, unzipped
from ..confidence.suggestions import Chooser
from ..corpora import read_records
from ..corpora.formats import UnknownFormat, detect, visible_files
from ..corpora.readers import brat, cprod1
from ..corpora.texts import Item, read_texts
from ..errors import ModelError
from ..evaluation.thresholds import SWEEP_FLOOR, thresholded, thresholds_at
from ..pipeline.sources import BUNDLED
from ..text.mentions import Mention, Mentions
from .arguments import check_positive, process_count, strings
from .loading import Model, as_pipeline, name_of
from .workers import BatchTagger, batches, mentions_of, workers


class Suggestion(NamedTuple):
    """A text worth labelling: its place in the input from 0, and what the model finds in it."""

    index: int  # type: ignore[assignment]
    text: str
    mentions: list[Mention]

    def _repr_html_(self) -> str:
        return Mentions(self.mentions, self.text)._repr_html_()


def suggest(
    texts: Iterable[str],
    model: Model = BUNDLED,
    *,
    n: int = 100,
    exclude: Iterable[str] = (),
    n_process: int = 1,
) -> list[Suggestion]:
    """Choose `n` texts to label, the most useful first: doubtful, varied, and no near-duplicates.

    The texts are read once, in constant memory.

    exclude: texts that are labelled already. Neither they nor their near-duplicates are chosen.
    n_process: processes to tag in; -1 is one a core.
    """
    items = (Item(text, {}, f"texts[{i}]", None) for i, text in enumerate(strings("texts", texts)))
    known, nlp = strings("exclude", exclude), as_pipeline(model)
    chosen, _ = choose(items, model, nlp, n, known, n_process)
    docs = nlp.pipe(item.to_doc(nlp) for _, item in chosen)
    return [Suggestion(i, item.text, mentions_of(doc)) for (i, item), doc in zip(chosen, docs)]


def choose(
    items: Iterable[Item],
    model: Model,
    nlp: Language,
    n: int,
    exclude: Iterable[str],
    n_process: int,
    quiet: bool = True,
) -> tuple[list[tuple[int, Item]], int]:
    """The chosen items with their places, and how many there were. `nlp` is `model`, loaded."""
    check_positive("n", n)
    count, seen, chooser = process_count(n_process), 0, Chooser[tuple[int, Item]](n)
    if not thresholded(nlp):
        raise ModelError(
            f"no component of {name_of(model)} gives a confidence, which suggest needs"
        )
    for text in exclude:
        chooser.exclude(text)
    work, waiting = tee(batches(items, 1000))
    bare = ([item._replace(fields={}) for item in batch] for batch in work)
    with (
        thresholds_at(nlp, SWEEP_FLOOR, name_of(model)),
        workers(BatchTagger(model, {"threshold": SWEEP_FLOOR}), count) as pool,
        tqdm(unit=" texts", disable=quiet or None, delay=1, leave=False) as bar,
    ):
        for result, batch in zip(pool.map(bare), waiting):
            for item, found in zip(batch, result.chunk, strict=True):
                spans = [(m.start, m.end, m.confidence) for m in found if m.confidence is not None]
                chooser.offer((seen, item), item.text, spans)
                seen += 1
            bar.update(len(batch))
    return chooser.chosen(), seen


def known_texts(path: str, text_field: str | None, encoding: str | None = None) -> Iterator[str]:
    """Every text of one file, also those that were skipped in Prodigy."""

    file = Path(path)
    if brat.is_companion(file) or cprod1.is_companion(file):
        return
    if is_archive(path):
        with unzipped(path) as folder:
            for inner in filter(lambda inner: not is_archive(inner), visible_files(folder)):
                yield from known_texts(str(inner), text_field, encoding)
        return
    try:
        format = None if suffix(path) == ".parquet" else detect(file, encoding)
    except UnknownFormat:
        format = None
    if format not in (None, "jsonl", "prodigy"):
        yield from (
            r.text
            for r in read_records(path, format=format, encoding=encoding, report=lambda _: None)
        )
    else:
        named = format != "prodigy" and suffix(path) != ".txt"
        yield from (
            i.text
            for i in read_texts(path, text_field=text_field if named else None, encoding=encoding)
        )
