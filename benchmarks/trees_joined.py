"""The flat peer of `crf_tree`: one `crf_ner` over the joined IOB2 tags of every level.

Each run of words under the same nodes is a mention whose label lists them, such as
"B-SPAT I-LOC". That loses nothing: the trees can be read back from the labels.
"""

from collections.abc import Iterable

from spacy.tokens import Doc, Span

from spacy_crf_products.text.forest import TREE_KEY
from spacy_crf_products.variants.trees.representations import Tree, represent


def _runs(tree: Tree, above: tuple[Tree, ...] = ()) -> Iterable[tuple[int, int, str]]:
    above += (tree,) if tree.symbol.label else ()
    if not tree.children:
        tags = (f"{'B' if n.start == tree.start else 'I'}-{n.symbol.label}" for n in above)
        yield tree.start, tree.end, " ".join(tags)
    for child in tree.children:
        yield from _runs(child, above)


def joined(gold: Doc) -> Doc:
    """A copy whose entities are the runs."""
    doc = gold.copy()
    trees = represent([(s.start, s.end, s.label_) for s in gold.spans[TREE_KEY]], "parent-context")
    runs = [Span(doc, *run) for tree in trees for run in _runs(tree)]
    doc.set_ents([run for run in runs if run.text.strip()], default="outside")
    return doc


def nodes(doc: Doc) -> list[tuple[int, int, str, int]]:
    """(start, end, label, depth) in characters. An I- tag that continues nothing opens a node."""
    found: list[list] = []
    around: list[list] = []
    for run in doc.ents:
        if around and doc.text[around[0][1] : run.start_char].strip():
            around = []
        path = []
        for depth, tag in enumerate(run.label_.split()):
            if tag[0] == "B" or depth >= len(around) or around[depth][2] != tag[2:]:
                around = []
                found.append([run.start_char, 0, tag[2:], depth])
            path.append(around[depth] if around else found[-1])
            path[-1][1] = run.end_char
        around = path
    return [tuple(node) for node in found]
