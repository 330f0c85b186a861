"""The template language: which columns, at which offsets, make a feature.

lower[-2:2]                 one feature for each offset from -2 to 2
lower[-1] & lower[0]        the two values together
shape[-1:1] & shape[0:2]    ranges move in step: three conjunctions
affix[0]                    every column of the featurizer; affix.suffix3[0] is one of them
shape[0]=="Aa" & lower[-1]!="the"       tests: the feature is there only where they hold
flags.title[0]==""          the empty text stands for a column without a value
edge: gap[0]                scores the move from the tag before, not the tag
"""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..errors import SettingError

MAX_OFFSET = 16
NAME = r"[^\W\d][\w-]*"
_ATOM = re.compile(
    rf"\s*(?P<name>{NAME}(?:\.[\w-]+)?)\[\s*(?P<lo>[+-]?\d+)\s*(?::\s*(?P<hi>[+-]?\d+)\s*)?\]"
    r'\s*(?:(?P<test>==|!=)\s*(?P<text>"(?:[^"\\]|\\.)*"))?\s*(?:&(?=.)|$)'
)


class Atom(NamedTuple):
    offset: int
    column: str
    test: str = ""  # "", "==" or "!="
    text: str = ""

    def __str__(self) -> str:
        wanted = json.dumps(self.text, ensure_ascii=False) if self.test else ""
        return f"{self.column}[{self.offset}]{self.test}{wanted}"


class Template(NamedTuple):
    """Without atoms it is the bias."""

    atoms: tuple[Atom, ...]
    edge: bool = False

    def __str__(self) -> str:
        return "edge: " * self.edge + (" & ".join(map(str, self.atoms)) or "bias")

    def moved(self, by: int) -> "Template":
        atoms = tuple(atom._replace(offset=atom.offset + by) for atom in self.atoms)
        return self._replace(atoms=atoms)


def parse(line: str, columns: Sequence[str]) -> Iterator[Template]:
    """The templates that a line stands for, over the named columns."""
    body = line.strip().removeprefix("edge:")
    found, at = list[re.Match[str]](), 0
    while at < len(body) or not found:
        match = _ATOM.match(body, at)
        if match is None:
            raise SettingError(
                f"Template {line!r}: cannot read {body[at:]!r}. Write name[offset] or "
                "name[first:last], and join several with &."
            )
        found.append(match)
        at = match.end()

    offsets = [range(int(m["lo"]), int(m["hi"] or m["lo"]) + 1) for m in found]
    steps = max(map(len, offsets))
    if any(not r or len(r) not in (1, steps) or max(-r[0], r[-1]) > MAX_OFFSET for r in offsets):
        raise SettingError(
            f"Template {line!r}: ranges must rise, be equally long, and stay within "
            f"{MAX_OFFSET} tokens."
        )
    choices = [_columns(line, match["name"], columns) for match in found]
    texts = [_text(line, match["text"]) for match in found]
    for step, chosen in itertools.product(range(steps), itertools.product(*choices)):
        atoms = {
            Atom(places[step % len(places)], column, match["test"] or "", text)
            for match, places, column, text in zip(found, offsets, chosen, texts)
        }
        yield Template(tuple(sorted(atoms)), edge=body != line.strip())


def _columns(line: str, name: str, columns: Sequence[str]) -> list[str]:
    chosen = [column for column in columns if name in (column, column.partition(".")[0])]
    if not chosen:
        raise SettingError(
            f"Template {line!r}: no featurizer gives {name!r}. There are: "
            f"{', '.join(dict.fromkeys(columns))}."
        )
    return list(dict.fromkeys(chosen))


def _text(line: str, quoted: str | None) -> str:
    try:
        return json.loads(quoted or '""')
    except ValueError as error:
        raise SettingError(f"Template {line!r}: {quoted} is not a JSON string.") from error
