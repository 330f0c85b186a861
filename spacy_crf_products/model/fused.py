"""A short input in two calls of a kernel, for a CRF with the bundled model's featurizers.

Between the kernels of `Crf.lattice` and `SpanPosterior`, Python takes ten times as long as they do
for one sentence. Here a kernel calls the same ones in the same order, so the numbers are equal.
"""

from typing import Any, NamedTuple

import numpy as np

from .._jit import kernel
from ..crf import linear, posterior, scoring
from ..crf.lattice import Chain, Edges, Lattice
from ..crf.layout import Layout
from ..crf.posterior import Posterior, require_paths
from ..crf.spans import _walk
from ..features import featureset, normal_form, program
from ..features.featurizers import context, known_names, spelling, word_tables
from ..features.groups import add_group_scores
from ..features.normal_form import NormalBatch
from ..lexicon import names
from ..lexicon.keytable import find
from ..text import words as text_words
from ..text.tokens import Tokens
from ..text.words import CODE_MASK, Words, hash_codes
from .crf import BARRIER, Crf

MOST_TOKENS = 400
_CONTEXTS = normal_form.NormalForm, context.LineCase, known_names.KnownNames


class _WordPlan(NamedTuple):
    recipes: np.ndarray
    spelling_slots: np.ndarray
    english_slot: int
    key_slot: int
    english_index: np.ndarray
    english_codes: np.ndarray
    english_sources: np.ndarray
    english_values: np.ndarray
    english_vectors: np.ndarray
    value_ids: np.ndarray
    kept: np.ndarray
    code: Any
    index: np.ndarray  # type: ignore[assignment]
    layout: Layout
    blocks: np.ndarray
    reach: int
    width: int


class _RowPlan(NamedTuple):
    by_line: bool
    reach: int
    padding: np.ndarray
    context_slots: int
    slots: tuple[int, ...]  # of the three featurizers' first parts, and of their three inputs
    gap_values: np.ndarray
    case_values: np.ndarray
    name_values: np.ndarray
    letters: np.ndarray
    name_index: np.ndarray
    grades: np.ndarray
    groups: Any
    index: np.ndarray  # type: ignore[assignment]
    layout: Layout
    blocks: np.ndarray
    masks: np.ndarray
    chain: Chain
    roles: np.ndarray
    opens: np.ndarray


@kernel
def _describe(
    plan: _WordPlan, codes: np.ndarray, entries: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`Encoder._describe`'s kept values and table, for words in ASCII."""
    n, parts = len(starts) - 1, len(plan.english_sources)
    spelt = np.empty((len(plan.recipes), n), np.uint64)
    space, lowered = (
        np.empty(len(codes) + spelling._SLACK, np.uint32),
        np.empty(len(codes), np.uint32),
    )
    spelling._spell_all(codes, entries, starts, plan.recipes, space, starts[:0], spelt)
    for i in range(len(codes)):
        lowered[i] = entries[i] & CODE_MASK
    values = np.empty((len(spelt) + parts + 1, n), np.uint64)
    names.word_keys(lowered, starts, values[plan.key_slot])
    numbers = np.empty((n, 2 * plan.english_vectors.shape[1]), np.float32)
    kept = np.empty((n, len(plan.kept)), np.uint64)
    for word in range(n):
        for part in range(len(spelt)):
            values[plan.spelling_slots[part], word] = spelt[part, word]
        row = find(plan.english_index, hash_codes(lowered, starts[word], starts[word + 1]))
        for part in range(parts):
            code = plan.english_codes[row, plan.english_sources[part]]
            values[plan.english_slot + part, word] = plan.english_values[part, code]
        for k in range(numbers.shape[1]):
            numbers[word, k] = word_tables.NUMBERS[plan.english_vectors[row, k // 2], k % 2]
        for k in range(len(plan.kept)):
            kept[word, k] = values[plan.kept[k], word]
    ids, origin = np.zeros((n, len(plan.code.seeds)), np.int32), plan.reach * plan.width
    program.all_ids(plan.code, values, plan.index, np.empty((2, program.TILE), np.uint64), ids)
    table = np.zeros((n, 2 * origin + plan.width), np.float32)
    scoring.add_scores(plan.layout, plan.blocks, ids, plan.value_ids, numbers, origin, table)
    return kept, table


@kernel
def _columns(
    plan: _RowPlan,
    word_values: np.ndarray,
    types: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    doc_rows: np.ndarray,
) -> np.ndarray:
    """`FeatureSet.token_columns`."""
    rows, padding = len(types), plan.padding[0]
    gap, case, name, initial, name_key, lower = plan.slots
    values = np.empty((plan.context_slots + word_values.shape[1], rows), np.uint64)
    featureset._gather(word_values, types, values[plan.context_slots :])
    text_words._decode(plan.gap_values, gaps, types, padding, values[gap : gap + 1])
    codes = np.zeros((1 + len(plan.name_values), rows), np.uint8)
    context._mark_case(values[initial], bounds, plan.letters, codes[0])
    text_words._decode(plan.case_values, codes, types, padding, values[case : case + 1])
    matches = np.empty((rows * names._MOST_TOKENS + 1, 3), np.int32)
    n = names._all_matches(plan.name_index, len(plan.grades), values[name_key], bounds, matches)
    grades, size = np.empty((n, 2), np.uint8), 2
    for k in range(n):
        grades[k, 0], grades[k, 1] = plan.grades[matches[k, 2], 0], plan.grades[matches[k, 2], 1]
    known_names._mark_longest(matches[:n], grades, codes[1:])
    while size <= 2 * rows:
        size *= 2
    known_names._mark_texts(values[lower], doc_rows, np.empty(size, np.int32), codes[1:])
    own = values[name : name + len(plan.name_values)]
    text_words._decode(plan.name_values, codes[1:], types, padding, own)
    return values


@kernel
def _candidates(
    plan: _RowPlan,
    starts: np.ndarray,
    given_gaps: np.ndarray,
    given_types: np.ndarray,
    gap_of: np.ndarray,
    word_values: np.ndarray,
    table: np.ndarray,
    floor: float,
) -> tuple[np.ndarray, ...]:
    """`likely_spans`, each sequence's log Z, and a `NormalBatch`'s `normal` and `doc_rows`."""
    n, reach, width = len(given_types), plan.reach, plan.masks.shape[1]
    room, none = n + reach * (n + 1), np.empty(0, np.int64)
    normal, types = np.empty(room, np.int64), np.empty(room, np.int32)
    gaps, bounds = np.empty((1, room), np.uint8), np.empty((n, 2), np.int64)
    doc_rows, parted = np.empty(len(starts), np.int64), np.empty(n, np.int64)
    given = starts, given_gaps, given_types, gap_of, plan.opens[:0], plan.by_line, reach
    rows, sequences, n_parted = normal_form._lay_out(
        *(given + (normal, types, gaps[0], bounds, doc_rows, parted))  # noqa: RUF005
    )
    types, bounds = types[:rows], bounds[:sequences]
    columns = _columns(plan, word_values, types, gaps, bounds, doc_rows)

    four = np.empty((4, rows, width), np.float32)
    scores, inverses, free = four[0], np.empty(rows, np.float32), np.empty(rows, np.int32)
    linear._sum_windows(table, types, reach, scores)
    add_group_scores(plan.groups, columns, plan.index, plan.layout, plan.blocks, scores)
    for row in parted[:n_parted]:
        for tag in range(len(plan.opens)):
            scores[row, tag] -= np.float32(0 if plan.opens[tag] else BARRIER)
    for row in range(rows):
        free[row] = plan.chain.n_tags
    lattice = Lattice(scores, bounds, free, plan.masks, Edges(none, none, inverses[:0]))
    log_z = np.empty(sequences)
    post = Posterior(four[1], four[2], four[3], inverses, log_z, np.empty(sequences, np.bool_))
    posterior.infer_sequences(lattice, plan.chain, post, log_z[:0], np.empty((0, 0)), log_z[:0])
    room = rows
    while True:
        spans, found = np.empty((room, 3), np.int64), np.empty(room)
        room = _walk(lattice, plan.chain, post, plan.roles, floor, spans, found)
        if room <= len(found):
            return spans[:room], found[:room], log_z, normal, doc_rows


def _firsts(featurizers: Any) -> dict[type, tuple[Any, int]]:
    """By class, a featurizer and the first of its slots."""
    found, slot = {}, 0
    for featurizer in featurizers:
        kind = type(featurizer)
        own_grades = getattr(kind, "graded", None) is not known_names.KnownNames.graded
        found[kind if own_grades else known_names.KnownNames] = featurizer, slot
        slot += len(featurizer.parts)
    return found


class Fused:
    """It shares the CRF's cache of words. It does not change once made."""

    @classmethod
    def of(cls, crf: Crf) -> "Fused | None":
        features = crf.features
        words = {spelling.Spelling, word_tables.EnglishWords, known_names.NameKey}
        fits = (
            _firsts(features._contexts.values()).keys() == set(_CONTEXTS)
            and _firsts(features._words.values()).keys() == words
            and len(features._contexts) == len(features._word_steps) == 3
            and len(features.word_numbers) == word_tables.EnglishWords.dimensions
            and crf.groups is not None
            and not features.edge.patterns
            and crf.split != "sentences"
        )
        return cls(crf) if fits else None

    def __init__(self, crf: Crf) -> None:
        features, self._encoder, scheme = crf.features, crf._encoder, crf.scheme
        words, contexts = _firsts(features._words.values()), _firsts(features._contexts.values())
        (spelt, slots), english = features._word_steps[-1], word_tables._english()
        shared: dict[str, Any] = {
            "reach": features.reach,
            "index": crf.index.slots,
            "layout": crf.linear.layout,
            "blocks": crf.linear.blocks,
        }
        self._words = _WordPlan(
            recipes=spelt._recipes,  # type: ignore[attr-defined]
            spelling_slots=slots,
            english_slot=words[word_tables.EnglishWords][1],
            key_slot=words[known_names.NameKey][1],
            english_index=english._index.slots,
            english_codes=english._codes,
            english_sources=english._sources,
            english_values=english._names._table,
            english_vectors=english.state["vectors"],
            value_ids=self._encoder.windows.word_value_ids,
            kept=self._encoder._kept,
            code=features.word.code,
            width=scheme.width,
            **shared,
        )
        (gap, case, name), firsts = zip(*(contexts[kind] for kind in _CONTEXTS))
        inputs = (features._places[column][0] for column in (*case.inputs, *name.inputs))
        self._rows = _RowPlan(
            by_line=crf.split == "lines",
            padding=np.array([features._padding]),
            context_slots=features._context_slots,
            slots=(*firsts, *inputs),
            gap_values=gap.names._table,
            case_values=case.names._table,
            name_values=name.names._table,
            letters=case._letters,
            name_index=name.index.table.slots,
            grades=name.grades,
            groups=crf.groups,
            masks=crf.linear.masks,
            chain=crf.linear.chain,
            roles=scheme.roles,
            opens=scheme.first,
            **shared,
        )

    def _describe(self, words: Words | None) -> tuple[np.ndarray, ...]:
        if words is None or max(words.codes.tolist()) > 127:  # accents are folded in Python
            return self._encoder._describe(words)
        kept, table = _describe(self._words, words.codes, words.entries, words.starts)
        nothing = table[:, :0]
        return np.zeros(len(kept), np.uint8), kept, nothing, nothing, table

    def candidates(
        self, tokens: Tokens, floor: float
    ) -> tuple[NormalBatch, np.ndarray, np.ndarray]:
        """Spans of probability `floor` or more, and a batch that can only take them to Docs."""
        scan, batch = tokens.scanned.scan, NormalBatch.__new__(NormalBatch)
        types, cached = self._encoder._cache.look_up(scan, describe=self._describe)
        gap_of, batch.tokens = normal_form._GAPS[int(tokens.join_lines)], tokens
        spans, odds, log_z, batch.normal, batch.doc_rows = _candidates(
            self._rows, scan.starts, scan.gaps, types, gap_of, cached[1], cached[4], floor
        )
        require_paths(log_z)
        return batch, spans, odds
