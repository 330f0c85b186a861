"""`crf_tree`: entities with parts."""

from collections.abc import Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, Span, SpanGroup
from spacy.training import Example

from ..._archive import State
from ...evaluation import gold_record
from ...evaluation.records import keys
from ...metrics import Counts, SlotErrors, count_slot_errors
from ...model.samples import Sample, samples_of
from ...pipeline.annotate import scored_span
from ...pipeline.scoring import score_entities
from ...pipeline.span_component import SpanComponent
from ...text.forest import TREE_KEY
from .model import TreeConfig, TreeRecogniser
from .samples import nested_sample_of
from .tree_nodes import link_nodes, register_tree_node


class CrfTree(SpanComponent[TreeRecogniser]):
    _kind = "crf_tree"

    def __init__(self, nlp: Language, name: str, config: TreeConfig, **output: Any) -> None:
        super().__init__(nlp, name, spans_key=TREE_KEY, threads=config.crf.threads, **output)
        register_tree_node()
        self._config = config

    def _needs_upstream(self) -> bool:
        return self._config.crf.split == "sentences" or self._config.crf.features.reads_annotations

    def _samples(self, examples: Iterable[Example]) -> list[Sample]:
        return samples_of(examples, nested_sample_of)

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> TreeRecogniser:
        return TreeRecogniser.fit(self._config, self._nlp, samples, dev, self._labels)

    def _from_state(self, state: State) -> TreeRecogniser:
        return TreeRecogniser.from_state(state, self._config, self._nlp)

    @staticmethod
    def _offer(doc: Doc, key: str, rows: list[Any]) -> None:
        """An entity, or else the outermost node, owns the `span._.confidence` of its offsets."""
        owned = {(ent.start, ent.end) for ent in doc.ents} if rows else set()
        spans, scores = [], [row[3] for row in rows]
        for row in rows:
            spans.append(Span(doc, *row[:3]) if row[:2] in owned else scored_span(doc, row))
            owned.add(row[:2])
        link_nodes(spans, scores, doc.spans.get(key, ()))
        doc.spans[key] = SpanGroup(doc, name=key, attrs={"scores": scores}, spans=spans)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        register_tree_node()


def score_trees(examples: Iterable[Example], *, labels: Sequence[str]) -> dict[str, Any]:
    """`ents_*` for the top level, and `tree_*` for every node of the component's labels."""
    examples, slots = list(examples), [SlotErrors()]
    for example in examples:
        found = ((s.start_char, s.end_char, s.label_) for s in example.x.spans.get(TREE_KEY, ()))
        record = gold_record(example.y, TREE_KEY).with_predictions(found).only(labels)
        slots.append(count_slot_errors(keys(record.predicted), keys(record.gold)))
    total = SlotErrors(*map(sum, zip(*slots)))
    counts = Counts(total.right, sum(total) - total.missed, total.gold)
    figures = {"p": counts.precision, "r": counts.recall, "f": counts.f1, "ser": total.rate}
    trees = {f"tree_{name}": value if sum(total) else None for name, value in figures.items()}
    return score_entities(examples, labels=labels) | trees
