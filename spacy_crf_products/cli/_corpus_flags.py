"""The flags that say how to read labelled data, for every command that reads some."""

import argparse
from typing import Any


def _names(value: str) -> list[str]:
    return [name.strip() for name in value.split(",") if name.strip()]


def _pairs(value: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in _names(value)]
    if not all(key and new for key, _, new in pairs):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE,NAME=VALUE, not {value!r}")
    return {key.strip(): new.strip() for key, _, new in pairs}


def _columns(value: str) -> dict[str, int | str]:
    return {k: int(v) if v.lstrip("-").isdecimal() else v for k, v in _pairs(value).items()}


FILE_FLAGS: dict[str, dict[str, Any]] = {
    "encoding": {
        "metavar": "NAME",
        "help": "such as cp1250 or shift_jis (default: Unicode, or else Windows-1252)",
    },
    "skip_bad_rows": {
        "action": "store_true",
        "help": "list the rows and files that cannot be read, and go on",
    },
}
_FLAGS: dict[str, dict[str, Any]] = {
    "format": {
        "metavar": "NAME",
        "help": "such as conll, docbin, inline or prodigy; an unknown name lists them all "
        "(default: detected)",
    },
    "labels": {"type": _names, "metavar": "A,B", "help": "keep only these labels, after mapping"},
    "label_map": {"type": _pairs, "metavar": "OLD=NEW,...", "help": "rename labels"},
    "unknown_label": {
        "metavar": "LABEL",
        "help": "spans with this label, such as DOUBTFUL, are neither learnt from nor scored",
    },
    "on_problem": {
        "choices": ("repair", "unknown", "error"),
        "help": "what to do with a misaligned or overlapping mention (default: repair)",
    },
    "offsets": {
        "choices": ("auto", "characters", "utf-16"),
        "help": "the unit of the file's offsets (default: auto)",
    },
    "text_field": {"metavar": "NAME", "help": "the JSON key or CSV column of the text"},
    "columns": {
        "type": _columns,
        "metavar": "ROLE=N,...",
        "help": "CoNLL columns by number from 1 or by name: word, ner, tag, pos, lemma, morph",
    },
    "tag_names": {"type": _names, "metavar": "O,B-X,...", "help": "the names of numbered tags"},
    "sentences": {
        "type": int,
        "metavar": "N",
        "help": "CoNLL sentences to a document; 0 keeps whole documents (default: 1)",
    },
    "own_tokens": {"action": "store_true", "help": "keep the corpus's tokens where it has some"},
    "nested": {"action": "store_true", "help": "keep mentions inside others, as entity trees"},
    "restore_spacing": {
        "action": "store_true",
        "help": "close up the spaces around punctuation in a corpus that has only tokens",
    },
    **FILE_FLAGS,
}


def add_corpus_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading labelled data")
    for name, settings in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", default=None, **settings)


def corpus_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as options of `load_docs` and of crf_products.Corpus.v1."""
    return {name: getattr(args, name) for name in _FLAGS if getattr(args, name) is not None}
