"""A short input in one call of a kernel, for a CRF with the bundled model's featurizers.

Between the kernels of `Crf.lattice` and `SpanPosterior`, Python takes ten times as long as they do
for one sentence. Here a kernel calls the same ones in the same order, so the numbers are equal.
It works every word out afresh, which is quicker than asking the cache of words from Python.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc

from .._jit import kernel
from .._jit.box import boxed
from ..confidence import selection
from ..crf import linear, posterior, scoring
from ..crf.lattice import Chain, Edges, Lattice
from ..crf.layout import Layout
from ..crf.posterior import Posterior
from ..crf.spans import _walk
from ..features import featureset, normal_form, program
from ..features.featurizers import context, known_names, spelling, word_tables
from ..features.groups import add_group_scores
from ..lexicon import names
from ..lexicon.keytable import find
from ..text import characters, rescan
from ..text import words as text_words
from ..text.docs import IOB_BEGIN, IOB_INSIDE
from ..text.rescan import CLOSES, OPENS
from ..text.scanner import Scan, scan_arrays
from ..text.tokens import TextTokens, Tokens
from ..text.words import CODE_MASK, code_points, hash_codes
from .crf import BARRIER, Crf

MOST_TOKENS, _MOST_CHARACTERS = 200, 2000
_CONTEXTS = normal_form.NormalForm, context.LineCase, known_names.KnownNames
_UNKNOWN, _GIVEN_UP = -1, -2  # a character is new; the usual path has more room, or an error
_ATTRIBUTES = [IDS[name] for name in ("ORTH", "SPACY", "ENT_IOB", "IDX")]
_SPACY, _IDX = 1, 3
_NO_DOC = np.zeros((0, len(_ATTRIBUTES)), np.uint64)


class _WordPlan(NamedTuple):
    characters: np.ndarray
    plain_letters: np.ndarray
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
    padding_scores: np.ndarray
    code: Any


class _Plan(NamedTuple):
    table: np.ndarray
    named: np.ndarray
    gaps: np.ndarray
    words: _WordPlan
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
    name_sieve: np.ndarray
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
def _describe(plan: _Plan, normal: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Encoder._describe`'s kept values and table, for padding and then each token of a scan.
    Both are empty if there is a character that `Words.entries` has not met.
    """
    own, n = plan.words, len(places)
    codes, entries = np.empty(len(normal), np.uint32), np.empty(len(normal), np.uint32)
    lowered, plain = np.empty(len(normal), np.uint32), np.empty(len(normal), np.uint32)
    starts, size = np.zeros(n + 1, np.int64), 0
    for word in range(n):
        for i in range(places[word, 2], places[word, 3]):
            codes[size], entries[size] = normal[i], own.characters[normal[i]]
            if entries[size] == 0:
                return np.empty((0, 0), np.uint64), np.empty((0, 0), np.float32)
            code = lowered[size] = entries[size] & CODE_MASK
            plain[size] = own.plain_letters[code] if code < len(own.plain_letters) else code
            size += 1
        starts[word + 1] = size
    parts, spelt = len(own.english_sources), np.empty((len(own.recipes), n), np.uint64)
    space = np.empty(size + spelling._SLACK, np.uint32)
    spelling._spell_all(codes, entries, starts, own.recipes, space, starts[:0], spelt)
    values = np.empty((len(spelt) + parts + 1, n), np.uint64)
    names.word_keys(lowered, starts, values[own.key_slot])
    numbers = np.empty((n, 2 * own.english_vectors.shape[1]), np.float32)
    kept = np.empty((n + 1, len(own.kept)), np.uint64)
    for k in range(len(own.kept)):
        kept[0, k] = plan.padding[0]
    for word in range(n):
        for part in range(len(spelt)):
            values[own.spelling_slots[part], word] = spelt[part, word]
        row = find(own.english_index, hash_codes(plain, starts[word], starts[word + 1]))
        for part in range(parts):
            value = own.english_codes[row, own.english_sources[part]]
            values[own.english_slot + part, word] = own.english_values[part, value]
        for k in range(numbers.shape[1]):
            numbers[word, k] = word_tables.NUMBERS[own.english_vectors[row, k // 2], k % 2]
        for k in range(len(own.kept)):
            kept[word + 1, k] = values[own.kept[k], word]
    ids, origin = np.zeros((n, len(own.code.seeds)), np.int32), plan.reach * plan.masks.shape[1]
    program.all_ids(own.code, values, plan.index, np.empty((2, program.TILE), np.uint64), ids)
    table = np.zeros((n + 1, len(own.padding_scores)), np.float32)
    for k in range(len(own.padding_scores)):
        table[0, k] = own.padding_scores[k]
    scoring.add_scores(plan.layout, plan.blocks, ids, own.value_ids, numbers, origin, table[1:])
    return kept, table


@kernel
def _columns(
    plan: _Plan,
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
    keys, pairs, starts = values[name_key], np.empty(rows, np.uint64), np.empty(rows, np.int64)
    n = names._all_matches(
        plan.name_index, len(plan.grades), plan.name_sieve, keys, bounds, pairs, starts, matches
    )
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
def _located(
    codes: np.ndarray, table: np.ndarray, places: np.ndarray, given: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a `Scanned` after its first."""
    n = len(places)
    firsts, lasts, edges = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.uint8)
    for token in range(n):
        firsts[token], lasts[token], edges[token] = token, token, OPENS | CLOSES
    begins, spaces = np.empty(len(given) + 1, np.int64), np.empty(len(given), np.uint64)
    for token in range(len(given)):
        begins[token], spaces[token] = given[token, _IDX], given[token, _SPACY]
    begins[-1] = len(codes)
    if len(given):
        rescan._locate(codes, table, places, begins, spaces, firsts, lasts, edges)
    return firsts, lasts, edges


@kernel
def _spans(
    box: Any,
    codes: np.ndarray,
    text_starts: np.ndarray,
    given: np.ndarray,
    join_lines: bool,
    floor: float,
    out: np.ndarray,
) -> int:
    """Fill the rows of `out` with the text, start, end, label and probability of those that
    `disjoint` keeps of `likely_spans`. Returns their number, _UNKNOWN or _GIVEN_UP.

    Offsets count the scanner's tokens, or those of a Doc that is `given` as its `_ATTRIBUTES`.
    """
    plan = box.value
    unknown, forms, places, given_gaps, _, starts = scan_arrays(
        codes, text_starts, plan.table, plan.named
    )
    word_values, table = _describe(plan, forms, places)
    if len(unknown) or not len(table):
        return _UNKNOWN
    n, reach, width = len(places), plan.reach, plan.masks.shape[1]
    room, none, own_types = n + reach * (n + 1), np.empty(0, np.int64), np.empty(n, np.int32)
    for token in range(n):
        own_types[token] = token + 1
    normal, types = np.empty(room, np.int64), np.empty(room, np.int32)
    gaps, bounds = np.empty((1, room), np.uint8), np.empty((n, 2), np.int64)
    doc_rows, parted = np.empty(len(starts), np.int64), np.empty(n, np.int64)
    gap_of = plan.gaps[int(join_lines)]
    scan = starts, given_gaps, own_types, gap_of, plan.opens[:0], plan.by_line, reach
    rows, sequences, n_parted = normal_form._lay_out(
        *(scan + (normal, types, gaps[0], bounds, doc_rows, parted))  # noqa: RUF005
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
    likely, found = np.empty((4 * rows, 3), np.int64), np.empty(4 * rows)
    n = _walk(lattice, plan.chain, post, plan.roles, floor, likely, found)
    if n > len(found) or not np.isfinite(log_z.sum()):
        return _GIVEN_UP

    order, kept = np.empty(n, np.int64), np.empty(n, np.bool_)
    for k in range(n):  # a stable sort by falling probability
        at = k
        while at > 0 and found[order[at - 1]] < found[k]:
            order[at], at = order[at - 1], at - 1
        order[at] = k
    selection._take_free(likely, order, np.zeros(rows, np.bool_), kept)
    firsts, lasts, edges = _located(codes, plan.table, places, given)
    size = doc = 0
    for k in range(n):
        first, last = normal[likely[k, 0]], normal[likely[k, 1] - 1]
        while starts[doc + 1] <= first:
            doc += 1
        if kept[k] and edges[first] & OPENS and edges[last] & CLOSES:
            out[size, 0], out[size, 1] = doc, firsts[first] - starts[doc]
            out[size, 2], out[size, 3] = lasts[last] + 1 - starts[doc], likely[k, 2]
            out[size, 4], size = found[k], size + 1
    return size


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
    """It does not change once made."""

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
        features, encoder, scheme = crf.features, crf._encoder, crf.scheme
        words, contexts = _firsts(features._words.values()), _firsts(features._contexts.values())
        (spelt, slots), english = features._word_steps[-1], word_tables._english()
        word_plan = _WordPlan(
            characters=text_words._CHARACTERS,
            plain_letters=text_words._plain_letters(),
            recipes=spelt._recipes,  # type: ignore[attr-defined]
            spelling_slots=slots,
            english_slot=words[word_tables.EnglishWords][1],
            key_slot=words[known_names.NameKey][1],
            english_index=english._index.slots,
            english_codes=english._codes,
            english_sources=english._sources,
            english_values=english._names._table,
            english_vectors=english.state["vectors"],
            value_ids=encoder.windows.word_value_ids,
            kept=encoder._kept,
            padding_scores=encoder._describe(None)[-1][0],
            code=features.word.code,
        )
        (gap, case, name), firsts = zip(*(contexts[kind] for kind in _CONTEXTS))
        inputs = (features._places[column][0] for column in (*case.inputs, *name.inputs))
        plan = _Plan(
            table=characters.TABLE,
            named=characters.entities(),
            gaps=normal_form._GAPS,
            words=word_plan,
            by_line=crf.split == "lines",
            reach=features.reach,
            padding=np.array([features._padding]),
            context_slots=features._context_slots,
            slots=(*firsts, *inputs),
            gap_values=gap.names._table,
            case_values=case.names._table,
            name_values=name.names._table,
            letters=case._letters,
            name_index=name.index.table.slots,
            name_sieve=name.index.sieve,
            grades=name.grades,
            groups=crf.groups,
            index=crf.index.slots,
            layout=crf.linear.layout,
            blocks=crf.linear.blocks,
            masks=crf.linear.masks,
            chain=crf.linear.chain,
            roles=scheme.roles,
            opens=scheme.first,
        )
        self._box, self._crf = boxed(plan), crf

    def spans(self, docs: Sequence[Doc] | Tokens, floor: float) -> np.ndarray | None:
        """The likeliest spans of probability `floor` or more, as the rows of `_spans`. None leaves
        the input to the usual path: all but a short one, of strings or of one Doc without entities.
        """
        given: Any
        if isinstance(docs, TextTokens):
            scan, given, size, join_lines = docs.scanned.scan, _NO_DOC, len(docs), docs.join_lines
            codes, starts = scan.codes, scan.text_starts
        elif isinstance(docs, Tokens) or len(docs) != 1 or len(docs[0]) > MOST_TOKENS:
            return None
        else:
            given, strings = docs[0].to_array(_ATTRIBUTES), docs[0].vocab.strings
            orths, spaces, marks, _ = given.T.tolist()
            if IOB_BEGIN in marks or IOB_INSIDE in marks:
                return None
            words = [
                strings[orth] + " " if space else strings[orth]
                for orth, space in zip(orths, spaces)
            ]
            codes, size, join_lines = code_points("".join(words)), len(words), self._crf.join_lines
            starts = np.array((0, len(codes)), np.int64)
        if size > MOST_TOKENS or len(codes) > _MOST_CHARACTERS:
            return None
        out = np.empty((len(codes), 5))
        while (n := _spans(self._box, codes, starts, given, join_lines, floor, out)) == _UNKNOWN:
            _ = Scan(codes, starts).forms().entries  # which learns the characters
        return None if n == _GIVEN_UP else out[:n]
