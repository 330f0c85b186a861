"""`tag`: texts to mentions."""

from collections.abc import Iterable, Iterator

from ..pipeline.sources import BUNDLED
from ..text.mentions import Mention
from .arguments import check_positive, process_count, strings
from .loading import Model
from .workers import shared_tagger, string_batches, workers


def tag(
    texts: Iterable[str], model: Model = BUNDLED, *, batch_size: int = 1000, n_process: int = 1
) -> Iterator[list[Mention]]:
    """Yield the mentions of each text, in order. Texts are read a batch at a time.

    model: a pipeline, or its folder or package. For a threshold or a catalogue, pass `load(...)`.
    batch_size: texts to a batch.
    n_process: processes to tag in; -1 is one a core.
    """
    check_positive("batch_size", batch_size)
    work, count = string_batches(strings("texts", texts), batch_size), process_count(n_process)
    tagger = shared_tagger(model)

    def results() -> Iterator[list[Mention]]:
        with workers(tagger, count) as pool:
            for result in pool.map(work):
                yield from result.chunk

    return results()
