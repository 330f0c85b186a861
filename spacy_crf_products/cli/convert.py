"""Convert labelled data from another tool's format, and report every mention that needs repair.

The format is detected. Problems and a summary go to standard error.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ..errors import InputError, SettingError
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._outputs import (
    add_output_format_argument,
    counted,
    refuse_binary_on_terminal,
    refuse_overwriting,
)

if TYPE_CHECKING:
    from spacy.tokens import Doc

    from ..corpora import LabelledText, Problem
    from ..corpora.writers import Tagged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a file, a folder, or -")
    parser.add_argument(
        "-o", "--output", default="-", metavar="FILE", help="default: JSONL on standard output"
    )
    add_output_format_argument(parser)
    tokens = parser.add_mutually_exclusive_group()
    tokens.add_argument("--lang", default="en", help="the text's language (default: en)")
    tokens.add_argument(
        "--model", metavar="DIR", help="use this pipeline's tokenizer, not the product tokenizer"
    )
    split = parser.add_argument_group("splitting by document")
    split.add_argument("--dev", metavar="FILE", help="hold some documents out, into this file")
    split.add_argument("--dev-share", type=float, metavar="X", help="their share (default: 0.2)")
    split.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_corpus_arguments(parser)


def _tagged(
    pairs: Iterable[tuple["Doc", "LabelledText"]], name: str, summaries: list[str], inputs: str
) -> Iterator["Tagged"]:
    """Give each Doc its fields, and at the end add a line about them all to `summaries`."""
    from ..corpora.writers import partial_labels
    from ..text.forest import TREE_KEY

    labels: Counter[str] = Counter()
    documents = mentions = unknown = 0
    for doc, record in pairs:
        documents += 1
        mentions += len(record.spans) + record.lost
        labels.update(span.label_ for span in doc.spans.get(TREE_KEY, doc.ents))
        unknown += int((doc.to_array("ENT_IOB") == 0).sum())
        fields = {} if record.id is None else {"id": record.id}
        yield doc, {**fields, "text": record.text, **record.fields, **partial_labels(doc)}
    if not documents:
        raise InputError(inputs, None, "found no labelled document")
    by_label = ", ".join(f"{label} {count}" for label, count in labels.most_common())
    summaries.append(
        f"{name}: {counted(documents, 'document')}, "
        f"{counted(labels.total(), 'entity', 'entities')} from {counted(mentions, 'mention')}"
        + (f" ({by_label})" if labels else "")
        + (f", {counted(unknown, 'token')} unknown" if unknown else "")
    )


def run(args: argparse.Namespace) -> None:
    from .._files import open_output
    from ..api.loading import blank_pipeline, load
    from ..corpora import align_records, read_records, split_records
    from ..corpora.writers import WRITERS, encoded, output_format

    if args.dev_share is not None and args.dev is None:
        raise SettingError("--dev-share needs --dev FILE")
    outputs = [args.output] if args.dev is None else [args.output, args.dev]
    refuse_overwriting(args.inputs, outputs)
    formats = [output_format(path, args.to) for path in outputs]
    refuse_binary_on_terminal(args.output, formats[0])
    if args.nested and not {"jsonl", "json", "docbin", "text", "color"}.issuperset(formats):
        raise SettingError("that format would lose the inner mentions; write .spacy or .jsonl")
    nlp = load(args.model) if args.model else blank_pipeline(args.lang)
    options = corpus_options(args)
    kinds: Counter[str] = Counter()
    summaries: list[str] = []

    def report(problem: "Problem") -> None:
        kinds[problem.kind] += 1
        print(problem, file=sys.stderr)

    records = read_records(args.inputs, report=report, **options)
    share = 0.2 if args.dev_share is None else args.dev_share
    parts = [records] if args.dev is None else split_records(records, share, args.seed)
    with ExitStack() as stack:  # neither half of a split is replaced unless both are complete
        for path, format, part in zip(outputs, formats, parts):
            pairs = align_records(part, nlp, report=report, **options)
            name = "standard output" if path == "-" else path
            tagged = _tagged(pairs, name, summaries, ", ".join(args.inputs))
            WRITERS[format].write(stack.enter_context(open_output(path)), encoded(tagged, format))
    if kinds:
        summaries.append(f"problems: {', '.join(f'{n} {kind}' for kind, n in kinds.most_common())}")
    print(*summaries, sep="\n", file=sys.stderr)
