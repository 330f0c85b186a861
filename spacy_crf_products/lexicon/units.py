"""Telling a quantity ("16GB", "1080p", "2nd") from a model number ("S3", "550D")."""

import re

UNITS = frozenset(
    """
    kb mb gb tb gig gigs bit kbps mbps gbps hz khz mhz ghz rpm fps mp dpi ppi ms sec min mins hr hrs
    mm cm km ft in inch inches mi mph kph mpg kg mg lb lbs oz ml cc gal psi hp bhp kw watt watts mah
    volt ohm ohms db am pm st nd rd th yr yrs ish pk pack pcs pin port nm year way speed
    megapixel megapixels ct foot feet gigabyte gigabytes terabyte usd eur gbp
    """.split()  # noqa: SIM905
)
"""Abbreviations that make a quantity of the number before them. Single letters do not: "4S"."""

_QUANTITY = re.compile(
    rf"[\d.,]+(?:-[\d.,]+)?[- ]?(?:{'|'.join(sorted(UNITS))})"
    r"|\d+[.,]\d+[a-z]{0,2}|[\d.]+(?:x[\d.]+)+[a-z]{0,2}|(?:480|576|720|1080|1440|2160)[pi](?:/?\d\d)?"
    r"|\d{1,3}[kvwx]|(?:19|20)?\d0'?s",
    re.IGNORECASE,
)


def is_quantity(text: str) -> bool:
    """Whether all of `text` is a measure, a size, a resolution, an ordinal or a decade."""
    return _QUANTITY.fullmatch(text) is not None
