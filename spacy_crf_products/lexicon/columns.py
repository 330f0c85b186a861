"""Which column of a catalogue plays which role, and what Shopify and WooCommerce mean by theirs."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from .._tables import column_key
from ..errors import SettingError

_NAMES = {
    "id": "id url_handle handle sku variant_sku product_id item_id offer_id article_number asin "
    "seller_sku asin1",
    "name": "name title product_name product model phrase word product_title item_name item_title "
    "post_title model_name device",
    "brand": "brand make maker manufacturer vendor brands brand_name",
    "aliases": "aliases alias",
    "code": "mpn model_number part_number",
    "group": "item_group_id parent_sku",
    "category": "product_type type category categories product_category google_product_category",
    "url": "url link permalink product_url product_link",
}
ROLES = {role: tuple(names.split()) for role, names in _NAMES.items()}
"""The usual keys of each role's column, the likeliest first."""
_ENDINGS = {
    "name": re.compile(r"(?!brand|maker|option|attribute|image|seo|user|file)\w+(model|title)"),
    "brand": re.compile(r"\w+(maker|brand|manufacturer)"),
}
_HIDDEN = frozenset(("draft", "archived", "false", "0", "-1"))

Layout = dict[str, str | None]


@lru_cache(maxsize=1024)
def key_of(column: str) -> str:
    """ "Product Name" and "productName" are "product_name"; Google's "g:id" is "id"."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", column.strip().removeprefix("g:")))


def check_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The `columns` setting: which of a file's columns plays each role."""
    unknown = sorted(set(columns or {}) - set(ROLES))
    if unknown:
        raise SettingError(f"`columns` has {unknown[0]!r}; its keys are {', '.join(ROLES)}.")
    return dict(columns or {})


def _same(key: str) -> str:
    return key.replace("_", "")


def find_column(role: str, keys: Collection[str], chosen: Mapping[str, str]) -> str | None:
    """The key that plays a role: the chosen one, a usual one, or the one like "CameraModel"."""
    present = {_same(key): key for key in reversed(list(keys))}
    if role in chosen:
        return present.get(_same(key_of(chosen[role])))
    taken = {_same(key_of(column)) for other, column in chosen.items() if other != "id"}
    for name in map(_same, ROLES[role]):
        if name in present and (name not in taken or role == "id"):
            return present[name]
    alike = [key for key in keys if role in _ENDINGS and _ENDINGS[role].fullmatch(key)]
    return alike[0] if len(alike) == 1 else None


def is_woocommerce(keys: Collection[str]) -> bool:
    marks = ("parent", "regular_price", "is_featured?", "visibility_in_catalog")
    return "type" in keys and "sku" in keys and any(mark in keys for mark in marks)


def shopify_handle(keys: Collection[str]) -> str | None:
    """The key of the handle, if these are the columns of a Shopify export."""
    return next((key for key in ("handle", "url_handle") if key in keys and "title" in keys), None)


def layout_of(keys: Collection[str], chosen: Mapping[str, str]) -> Layout:
    """The key of each role, or None."""
    usable = [key for key in keys if key != "type"] if is_woocommerce(keys) else keys
    layout = {role: find_column(role, usable, chosen) for role in ROLES}
    if is_woocommerce(keys) and "parent" in keys:
        layout["group"] = layout["group"] or "parent"
    layout["name"] = layout["name"] or (None if "name" in chosen else layout["code"])
    return layout


def shop_address(row: Mapping[str, Any]) -> str:
    """The page of a published product in an export that lists none, relative to the shop."""
    if any(str(row.get(key)).strip().lower() in _HIDDEN for key in ("status", "published")):
        return ""
    if (key := shopify_handle(row)) and (handle := str(row[key] or "").strip()):
        return f"/products/{quote(handle, safe='')}"
    if is_woocommerce(row) and (number := str(row.get("id")).strip()).isdigit():
        parent = str(row.get("parent") or "").strip()
        return "" if parent else f"/?post_type=product&p={number}"
    return ""
