"""One record for each product, from lists that overlap and disagree."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from spacy_crf_products.lexicon.products import KINDS, joined, name_key, name_words

from . import name_lists
from .real_text import ASSETS

_NUMERALS = {"v": "5", "x": "10", "xi": "11", "xii": "12", "xiii": "13", "xiv": "14", "xv": "15"}
_CATALOGUES = {  # the kind of what each lists, and how far its names are trusted
    "cat-cars": ("vehicle", 0.4),
    "cat-cameras": ("electronics", 0.3),
    "cat-android-devices": ("electronics", 0.1),
}
_NUMBER = re.compile(r"\d+")


@dataclass
class Record:
    brand: str
    name: str
    kind: str
    aliases: list[str] = field(default_factory=list)
    trust: float = 1.0


def _records(path: Path, trust: float) -> Iterator[Record]:
    for line in path.read_text("utf8").splitlines():
        brand, name, kind, aliases = (cell.strip() for cell in line.split("|"))
        if kind in KINDS and name_key(name):
            yield Record(brand, name, kind, list(filter(name_key, aliases.split(";"))), trust)


def written_records() -> list[Record]:
    """Those of `resolver/products.txt` overrule the rest."""
    files = [(ASSETS / "resolver/products.txt", 2.0)]
    files += [(path, 1.0) for path in sorted(ASSETS.glob("products/*.txt"))]
    return [record for file in files for record in _records(*file)]


def brand_names(spellings: Iterable[str]) -> dict[str, str]:
    """From the key of each spelling of a brand to its usual name."""
    usual: dict[str, str] = {}
    for spelling, _ in Counter(spellings).most_common():
        usual.setdefault(name_key(spelling), spelling)
    for line in (ASSETS / "resolver/brands.txt").read_text("utf8").splitlines():
        brand, others = line.split("|")
        usual |= {name_key(spelling): brand for spelling in [brand, *others.split(";")]}
    return usual | {"": ""}


def without_brand(words: list[str], brand: str, brands: dict[str, str]) -> list[str]:
    for size in range(len(words) - 1, 0, -1):
        if brand and brands.get(joined(words[:size])) == brand:
            return words[size:]
    return words


def _numbers(name: str) -> list[str]:
    return _NUMBER.findall(" ".join(_NUMERALS.get(word, word) for word in name_words(name)))


def _merged(records: list[Record], same: Iterable[tuple[int, int]]) -> list[Record]:
    """Each pair is a record and the one that takes it in."""
    into = list(range(len(records)))

    def root(i: int) -> int:
        while into[i] != i:
            i = into[i]
        return i

    for lesser, greater in same:
        into[root(lesser)] = root(greater)
    groups = defaultdict(list)
    for i, record in enumerate(records):
        groups[root(i)].append(record)
    merged = []
    for head, group in groups.items():
        votes = Counter[str]()
        for record in [records[head], *group]:
            votes[record.kind] += record.trust  # type: ignore[assignment]
        aliases = [name for record in group for name in [record.name, *record.aliases]]
        trust, kind = max(record.trust for record in group), votes.most_common(1)[0][0]
        brand, name = records[head].brand, records[head].name
        merged.append(Record(brand, name, kind, list(dict.fromkeys(aliases)), trust))
    return merged


def _same_name(records: list[Record], brands: dict[str, str]) -> Iterator[tuple[int, int]]:
    """A game is one game, whether a list names its studio or its publisher."""
    first: dict[tuple[str, ...], int] = {}
    ranked = sorted(range(len(records)), key=lambda i: (-records[i].trust, not records[i].brand))
    for i in ranked:
        record = records[i]
        words = name_words(record.name)
        own = ("brand", record.brand, joined(without_brand(words, record.brand, brands)))
        title = ("kind", record.kind, joined(words))
        if own in first:
            yield i, first[own]
        elif title in first and (record.kind == "game" or not record.brand):
            yield i, first[title]
        first.setdefault(own, i)
        first.setdefault(title, i)


def _longer_name(records: list[Record], brands: dict[str, str]) -> Iterator[tuple[int, int]]:
    """One list's name is another's alias, or its name without the line: GTX 680, GeForce GTX 680.
    The numbers must agree, so that a line is never merged with one of its models.
    """
    holders = defaultdict(set)
    for i, record in enumerate(records):
        words = without_brand(name_words(record.name), record.brand, brands)
        short = [without_brand(name_words(a), record.brand, brands) for a in record.aliases]
        short = [alias for alias in short if joined(words).endswith(joined(alias))]
        if record.kind == "electronics" and words[0].isalpha() and len(words[0]) > 3:
            short += [words[1:]] if re.fullmatch(r"[a-z]{1,3}\d{3}.*", joined(words[1:])) else []
        for alias in short:
            holders[record.brand, record.kind, joined(alias)].add(i)
    for i, record in enumerate(records):
        key = joined(without_brand(name_words(record.name), record.brand, brands))
        others = holders[record.brand, record.kind, key] - {i}
        if len(others) == 1:
            other = records[j := others.pop()]
            if _numbers(other.name) == _numbers(record.name) and other.trust >= record.trust:
                yield i, j


def _is_later_model(alias: str, record: Record) -> bool:
    """As "CentOS 6.2" is of CentOS 6. "Halo 1" is only Halo."""
    key = name_key(alias)
    for name in [record.name, *record.aliases]:
        start = name_key(name)
        rest = key[len(start) :] if key.startswith(start) else ""
        if (
            re.fullmatch(r"[.v]?\d[\d.]*", rest)
            and rest != "1"
            and _numbers(alias) != _numbers(record.name)
        ):
            return _numbers(name) == _numbers(record.name)
    return False


def reconciled(records: list[Record], brands: dict[str, str]) -> list[Record]:
    for record in records:
        record.aliases = [alias for alias in record.aliases if not _is_later_model(alias, record)]
        record.brand = brands[name_key(record.brand)]
    records = _merged(records, _same_name(records, brands))
    return _merged(records, _longer_name(records, brands))


def spellings(record: Record, brands: dict[str, str]) -> dict[str, float]:
    """The keys of a record, each with how readily it stands for the product on its own."""
    found: dict[str, float] = {}

    def add(words: list[str], weight: float) -> None:
        forms = [words, words[1:] if words[:1] == ["the"] else words]
        if record.kind == "game":
            forms += [[*form[:1], *(_NUMERALS.get(w, w) for w in form[1:])] for form in forms]
        for key in filter(None, map(joined, forms)):
            found[key] = max(found.get(key, 0), weight * record.trust)

    for name in [record.name, *record.aliases]:
        words = name_words(name)
        add(words, 1)
        bare = without_brand(words, record.brand, brands)
        add(bare, 0.05)
        if record.kind == "game":
            title, _, subtitle = name.partition(":")
            add(name_words(subtitle), 0.2)
            add(name_words(title) if _numbers(title) else [], 0.2)
            continue
        for cut in range(1, len(bare)):
            if bare[cut - 1].isdigit() and bare[cut].isdigit():
                continue
            tail = joined(bare[cut:])
            if re.match(r"[a-z]{0,5}\d", tail) and len(tail) > 1:
                add(bare[cut:], 0.2 if len(tail) > 3 else 0.05)
                if cut > 1:
                    add([bare[0], *bare[cut:]], 0.2)
    return found


def _listed_names(data: Path) -> Iterator[Record]:
    """From lists that have no aliases. The kind is "" where a list does not say."""
    for path in sorted(ASSETS.glob("names/*.txt")):
        for row in (line.split("|") for line in path.read_text("utf8").splitlines()):
            yield from [Record(row[0], row[1], "", trust=0.8)] if len(row) > 1 and row[0] else []
    catalogues = name_lists.catalogue_names(data)
    for folder, (kind, trust) in _CATALOGUES.items():
        yield from (Record(brand, name, kind, trust=trust) for brand, name in catalogues[folder])


def listed_records(known: list[Record], brands: dict[str, str], data: Path) -> list[Record]:
    """The products of our other lists and of the catalogues that no record has a spelling for."""
    taken = {(r.brand, key) for r in known for key, w in spellings(r, brands).items()}
    kinds: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    for record in known:
        kinds[record.brand,][record.kind] += 1
        kinds[record.brand, name_words(record.name)[0]][record.kind] += 1
    added = []
    for record in _listed_names(data):
        record.brand = brands.get(name_key(record.brand), "")
        words = without_brand(name_words(record.name), record.brand, brands)
        if not record.brand or not words or (record.brand, joined(words)) in taken:
            continue
        votes = kinds.get((record.brand, words[0])) or kinds.get((record.brand,))
        record.kind = record.kind or (votes.most_common(1)[0][0] if votes else "")
        if record.kind:
            taken.add((record.brand, joined(words)))
            added.append(record)
    return added
