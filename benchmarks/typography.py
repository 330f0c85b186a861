"""How many of the bundled model's mentions survive each way of typing them."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence

import spacy
import srsly
from spacy.language import Language

from spacy_crf_products import load

from . import common

Span = tuple[int, int]
Retype = Callable[[str], str]


def _same(text: str) -> str:
    return text


def _curled(text: str) -> str:
    return text.translate(str.maketrans("'\"-", "’”‑"))


def _accented(name: str) -> str:
    return unicodedata.normalize("NFD", name.replace("e", "é", 1))


def _title(text: str) -> str:
    return re.sub(r"(?<![\w'’])[a-z]", lambda letter: letter[0].upper(), text)


def _recase(method: Retype) -> Retype:
    return lambda text: "".join(c if len(method(c)) > 1 else method(c) for c in text)


# What is put around each name, and what is done to the whole text.
AROUND = {
    "straight quotes": ('"', '"'),
    "curly quotes": ("“", "”"),
    "single quotes": ("‘", "’"),
    "guillemets": ("«", "»"),
    "&quot;": ("&quot;", "&quot;"),
    "HTML tags": ('<a href="https://example.org/a b" class="x">', "</a>"),
    "Markdown emphasis": ("_", "_"),
    "Markdown bold": ("**", "**"),
    "Markdown link": ("[", "](https://example.org/p)"),
    "BBCode": ("[b]", "[/b]"),
    "hashtag": ("#", ""),
    "emoji": ("🔥", "😍"),
    "™": ("", "™"),
    "®": ("", "®"),
    "possessive": ("", "’s"),
    "dash after": ("", "—"),
    "zero-width": ("\u200b", "\u200b"),
}
INSIDE: dict[str, Retype] = {
    "soft hyphen inside": lambda name: f"{name[:2]}\u00ad{name[2:]}" if len(name) > 2 else name,
    "no-break spaces": lambda name: name.replace(" ", "\u00a0"),
    "hashtag, run together": lambda name: name.replace(" ", ""),
    "NFD": _accented,
}
WHOLE: dict[str, Retype] = {
    "typographic signs": _curled,
    "HTML entities": html.escape,
    "Title Case": _title,
    "lower case": _recase(str.lower),
    "CAPITALS": _recase(str.upper),
}


def found(nlp: Language, texts: Sequence[str]) -> list[set[Span]]:
    return [{(ent.start_char, ent.end_char) for ent in doc.ents} for doc in nlp.pipe(texts)]


def retyped(
    text: str, spans: set[Span], around: tuple[str, str], name: Retype, rest: Retype
) -> tuple[str, set[Span]]:
    made, moved, at = "", set(), 0
    for start, end in sorted(spans):
        made += rest(text[at:start]) + around[0]
        typed = name(rest(text[start:end]))
        moved.add((len(made), len(made) + len(typed)))
        made, at = made + typed + around[1], end
    return made + rest(text[at:]), moved


def kept(nlp: Language, pairs: Sequence[tuple[str, set[Span]]]) -> str:
    """Of the mentions that are whole tokens, the share that is found."""
    hits = total = 0
    for doc, (_, spans) in zip(nlp.pipe(text for text, _ in pairs), pairs):
        whole = {span for span in spans if doc.char_span(*span) is not None}
        hits += len(whole & {(ent.start_char, ent.end_char) for ent in doc.ents})
        total += len(whole)
    return f"{hits / total:6.1%} of {total:4}" if total else "none is whole "


def main() -> None:
    data = common.parser(__doc__).parse_args().data
    rows = list(srsly.read_gzip_jsonl(data / "real-labelled/dev.jsonl.gz"))
    texts, ours, stock = [row["text"] for row in rows], load(), spacy.blank("en")
    stock.add_pipe("crf_products")
    gold = [{(s["start"], s["end"]) for s in r["spans"] if s["label"] == "PRODUCT"} for r in rows]
    right = [(t, spans & wanted) for t, spans, wanted in zip(texts, found(ours, texts), gold)]
    kinds = {title: (around, _same, _same) for title, around in AROUND.items()}
    kinds |= {t: (("#" * t.startswith("hash"), ""), name, _same) for t, name in INSIDE.items()}
    kinds |= {title: (("", ""), _same, rest) for title, rest in WHOLE.items()}
    print(f"{'':24}{'our tokenizer':18}spaCy's")
    for title, kind in kinds.items():
        pairs = [retyped(text, spans, *kind) for text, spans in right if spans]
        print(f"{title:24}{kept(ours, pairs):18}{kept(stock, pairs)}", flush=True)

    def wrap(line: str) -> str:
        lines = textwrap.wrap(line, 40, expand_tabs=False, break_on_hyphens=False)
        return "\n".join(lines) if " ".join(lines) == line else line

    pairs = [("\n".join(map(wrap, text.split("\n"))), spans) for text, spans in right if spans]
    print(f"{'wrapped, join_lines':24}{kept(load(join_lines=True), pairs)}")


if __name__ == "__main__":
    main()
