"""Build the table of known products that `product_resolver` and the linker read."""

from collections import defaultdict

import numpy as np

from spacy_crf_products import _archive
from spacy_crf_products.lexicon.products import ARCHIVE_KIND, KINDS, SHIPPED

from . import name_lists
from .product_records import Record, brand_names, reconciled, spellings, written_records

Readings = dict[str, dict[int, float]]


def table_state(
    records: list[Record], brands: dict[str, str], readings: Readings
) -> _archive.State:
    usual = sorted(set(brands.values()))
    number = {brand: b for b, brand in enumerate(usual)}
    keys, brand_keys = sorted(readings), sorted(filter(None, brands))
    rows = [sorted(readings[key].items(), key=lambda row: -row[1])[:16] for key in keys]
    return {
        "brands": "\n".join(usual),
        "brand_keys": "\n".join(brand_keys),
        "brand_numbers": np.array([number[brands[key]] for key in brand_keys], np.uint16),
        "names": "\n".join(record.name for record in records),
        "makers": np.array([number[record.brand] for record in records], np.uint16),
        "kinds": np.array([KINDS.index(record.kind) for record in records], np.uint8),
        "keys": "\n".join(keys),
        "sizes": np.array([len(row) for row in rows], np.uint8),
        "products": np.array([p for row in rows for p, _ in row], np.uint32),
        "weights": np.array([weight for row in rows for _, weight in row], np.float16),
    }


def main() -> None:
    records = written_records()
    brands = brand_names([*(record.brand for record in records), *name_lists.written_brands()])
    records = reconciled(records, brands)
    readings: Readings = defaultdict(dict)
    for p, record in enumerate(records):
        for key, weight in spellings(record, brands).items():
            readings[key][p] = weight * len(record.aliases) ** 0.5
    state = {"products": table_state(records, brands, readings)}
    SHIPPED.write_bytes(_archive.pack(ARCHIVE_KIND, state))
    print(f"{len(records)} products, {len(readings)} keys, {SHIPPED.stat().st_size} bytes")


if __name__ == "__main__":
    main()
