"""The five tree representations of Dinarelli and Rosset (2012).

A component is a node without children. A filler is a run of words inside an entity and in none of
its children. Those two are what the CRF tags, as the grammar's terminals. For the entity
PRODUCT(BRAND "by" LINE), the terminals are

    baseline              BRAND           outside    LINE
    filler-parent         BRAND           PRODUCT    LINE
    parent-context        BRAND           @PRODUCT   LINE
    parent-node           BRAND@PRODUCT   @PRODUCT   LINE@PRODUCT
    parent-node-filler    BRAND@PRODUCT   @          LINE@PRODUCT

The last two also split each inner node's symbol by its parent. A symbol keeps its plain label, so
dropping the fillers gives the original tree back.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import SettingError
from ...metrics import LabelledSpan
from ...text.forest import children_of

OUTSIDE_WORD = ""
"""The terminal of one word that the CRF tags as outside."""

# name -> (a filler's terminal, whether symbols carry their parent's label)
REPRESENTATIONS = {
    "baseline": (OUTSIDE_WORD, False),
    "filler-parent": ("{}", False),
    "parent-context": ("@{}", False),
    "parent-node": ("@{}", True),
    "parent-node-filler": ("@", True),
}


class Symbol(NamedTuple):
    label: str | None  # None for a filler
    terminal: str | None  # None for a node with children
    context: str | None = None


class Tree(NamedTuple):
    """Its children cover it without gaps."""

    symbol: Symbol
    start: int
    end: int
    children: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def leaves(self) -> list["Tree"]:
        return [tree for tree in self.walk() if not tree.children]


def check_representation(name: str) -> None:
    if name not in REPRESENTATIONS:
        raise SettingError(f"representation is one of {', '.join(REPRESENTATIONS)}, not {name!r}.")


def represent(spans: Sequence[LabelledSpan], name: str) -> list[Tree]:
    """The top-level trees of spans that are in tree order."""
    filler, with_context = REPRESENTATIONS[name]
    children = children_of(spans)

    def fill(start: int, end: int, parent: str) -> list[Tree]:
        symbol = Symbol(None, filler.format(parent))
        if filler == OUTSIDE_WORD:
            return [Tree(symbol, word, word + 1) for word in range(start, end)]
        return [Tree(symbol, start, end)] if start < end else []

    def build(i: int, parent: str | None) -> Tree:
        start, end, label = spans[i]
        context = parent if with_context else None
        if not children[i]:
            terminal = label if context is None else f"{label}@{context}"
            return Tree(Symbol(label, terminal, context), start, end)
        parts, at = [], start
        for child in children[i]:
            parts += [*fill(at, spans[child][0], label), build(child, label)]
            at = spans[child][1]
        return Tree(Symbol(label, None, context), start, end, (*parts, *fill(at, end, label)))

    return [build(i, None) for i in children[-1]]
