"""`summarize`: from texts, or from what `tag` made of them, to a table of products."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.tokens import Doc

from .._files import BadRow, logger, stop
from ..corpora.fields import text_of
from ..corpora.formats import visible_files
from ..corpora.texts import Item, read_texts
from ..pipeline.sources import BUNDLED
from ..products.resolver import PRODUCT, shipped_resolver
from ..products.summary import ProductTable
from ..products.table import PER, Tally
from ..text.mentions import Mention, Mentions
from .arguments import ArgumentError, process_count
from .data import is_path
from .grouping import SKIPPED, Grouping
from .loading import Model
from .tagged import tagged_batches
from .workers import mentions_of

if TYPE_CHECKING:
    from ..pipeline.product_linker import ProductLinker


def summarize(
    data: str | Path | Iterable[Any],
    model: Model = BUNDLED,
    *,
    per: str = "product",
    by: str | None = None,
    period: str | None = None,
    date_format: str | None = None,
    labels: Sequence[str] = (PRODUCT,),
    text_field: str | None = None,
    n_process: int = 1,
) -> ProductTable:
    """Count the mentions of each product, whatever its spelling. The commonest comes first.

    data: a file or folder that `crf-products tag` reads or wrote; or a stream of strings, of
        records with a text, of tagged Docs, or of the lists that `tag` gives.
    model: tags what is not tagged yet. With `load(catalogue=...)`, the rows are the shop's ids.
    per: "brand" or "kind" rolls the products up.
    by: a field of the records, to count apart for each of its values.
    period: "day", "week" or "month", if that field is a date.
    date_format: how the dates are written, such as "%d/%m/%Y", where that is not plain to see.
    labels: the labels that count.
    """
    if isinstance(labels, str):
        raise ArgumentError("`labels` is a list of names, not one string")
    counting = Counting(per, Grouping(by, period, date_format), labels)
    items = _read(Path(data), text_field) if is_path(data) else _given(data, text_field)  # type: ignore[arg-type]
    linker = _linker_of(model) if isinstance(model, Language) else None
    if linker is not None:
        counting.tally.listed = linker._ready.products()
    for batch in tagged_batches(items, model, {}, None, process_count(n_process)):
        counting.add(*batch)
    return counting.table()


def _linker_of(nlp: Language) -> "ProductLinker | None":
    from ..pipeline.product_linker import ProductLinker

    return next((pipe for _, pipe in nlp.pipeline if isinstance(pipe, ProductLinker)), None)


def _read(path: Path, text_field: str | None) -> Iterator[Item]:
    if not path.exists():
        raise ArgumentError(
            f"`data` names no file or folder: {str(path)[:80]!r}; for one text, pass [text]"
        )
    folder = path if path.is_dir() else None
    for file in visible_files(path) if folder else [path]:
        yield from read_texts(file, text_field=text_field, folder=folder, keep_entities=True)


def _given(data: Iterable[Any], text_field: str | None) -> Iterator[Item]:
    if hasattr(data, "columns") or isinstance(data, Mapping):
        raise ArgumentError(
            '`data` is a stream of texts or records; for a data frame, pass df.to_dict("records")'
        )
    for i, one in enumerate(data):
        place = f"data[{i}]"
        if isinstance(one, str):
            yield Item(one, {}, place, None)
        elif isinstance(one, Mapping):
            yield Item(text_of(one, text_field, place, None, body=True)[1], dict(one), place, None)
        elif isinstance(one, Doc):
            fields = {key: value for key, value in one.user_data.items() if isinstance(key, str)}
            found = {"ents": mentions_of(one)} if one.has_annotation("ENT_IOB") else {}
            yield Item(one.text, fields | found, place, None)
        elif isinstance(one, list | tuple) and all(isinstance(m, Mention) for m in one):
            yield Item(
                one._text if isinstance(one, Mentions) else _text_around(one),
                {"ents": one},
                place,
                None,
            )
        else:
            raise ArgumentError(
                f"`data` holds texts, records, Docs or mentions, but item {i} is {one!r:.60}"
            )


def _text_around(mentions: Sequence[Mention]) -> str:
    """For mentions that come without their text: blanks in place of the rest of it."""
    text = ""
    for mention in sorted(mentions, key=lambda mention: mention.start):
        text = text.ljust(mention.start)[: mention.start] + mention.text
    return text


class Counting:
    """Resolves what is not resolved yet, and counts it."""

    def __init__(
        self, per: str, grouping: Grouping, labels: Sequence[str], bad_row: BadRow = stop
    ) -> None:
        if per not in PER:
            raise ArgumentError(f"`per` is product, brand or kind, not {per!r}")
        self.tally, self._grouping, self._bad_row = Tally(per), grouping, bad_row
        self._labels, self._other_labels = frozenset(labels), Counter[str]()

    def _resolved(self, text: str, mentions: Sequence[Mention]) -> Sequence[Mention]:
        wanted = [mention for mention in mentions if mention.label in self._labels]
        if len(wanted) < len(mentions):
            self._other_labels.update(mention.label for mention in mentions)
        if all(mention.product for mention in wanted):
            return wanted
        return shipped_resolver().resolve(text, wanted, None)

    def add(self, batch: list[Item], found: Sequence[Sequence[Mention]]) -> None:
        groups = self._grouping.groups(batch, self._bad_row)
        self.tally.add(
            [
                (item.text, mentions and self._resolved(item.text, mentions), group)
                for item, mentions, group in zip(batch, found, groups)
                if group is not SKIPPED
            ]
        )

    def table(self) -> ProductTable:
        table = ProductTable(self.tally, self._grouping.by, self._grouping.period)
        if self._other_labels and not table:
            logger.warning(
                f"no mention has the label {' or '.join(sorted(self._labels))}; "
                f"to count {', '.join(sorted(self._other_labels))}, name them with --labels "
                "(`labels` in Python)"
            )
        return table
