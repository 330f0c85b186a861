"""What a row is: the product, a variant of it, or something made for it."""

import pytest

from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.linking.base import choose
from spacy_crf_products.linking.linker import Linker


def linked(mention, *rows, **columns):
    """The number of the row, each "brand|name", that a mention links to."""
    brands, names = zip(*(row.split("|") for row in (*rows, "Brava|Moka 3")))
    ids = list(map(str, range(len(names))))
    linker = Linker.build(Catalogue(ids, list(names), list(brands), [()] * len(ids), **columns))
    link = choose(linker.link([mention])[0], 0.5)
    return link and int(link.id)


@pytest.mark.parametrize(
    ("mention", "row"),
    [
        ("iPad 2", "Apple|iPad 2 Smart Cover"),
        ("iPad 2", "Xiaomi|MiPad 2"),
        ("iPad", "Apple|iPad 2"),
        ("Canon EOS 550D", "Borel|Canon EOS 550D Lens Hood"),
        ("Halo 3", "Borel|Halo 3 Poster"),
        ("Minecraft", "Mojang|Minecraft Mug"),
        ("Minecraft", "|Minecraft Sneakers"),
        ("Minecraft", "|Minecraft Snow Globe"),
        ("Photoshop", "|Painting Portraits in Photoshop"),
        ("Honda Civic", "Honda|Civic Camshaft"),
        ("PS3", "Bethesda|Skyrim (PS3)"),
        ("Kestrel Orbit 7", "Kestrel|Orbit 7 Phone Sock"),
    ],
)
def test_another_thing_is_not_linked(mention, row):
    assert linked(mention, row) is None


@pytest.mark.parametrize(
    ("mention", "row"),
    [
        ("PS3", "Sony|PlayStation 3"),
        ("PS3", "|Sony PlayStation 3 320GB Console - Black"),
        ("Playstation 3", "Sony|PS3"),
        ("iPads", "Apple|iPad"),
        ("Skyrim", "Bethesda|The Elder Scrolls V: Skyrim (PS3)"),
        ("Nikon D5100", "Nikon|D5100 16.2MP Digital SLR Camera with Strap"),
        ("Surface Type Cover", "Microsoft|Surface Type Cover"),
        ("Kestrel Orbit 7", "Kestrel|Orbit 7 Smartphone 64GB, Blue (Refurbished)"),
    ],
)
def test_the_product_is_linked_beside_its_accessory(mention, row):
    assert linked(mention, f"Borel|{mention} Sticker", row) == 1


def test_variants_are_one_product():
    rows = [f"Samsung|Galaxy S3 {variant}" for variant in ("16GB White", "16GB Blue", "32GB White")]
    assert [linked(f"Galaxy S3{more}", *rows) for more in ("", " blue", " 32GB")] == [0, 1, 2]
    rows = ["Kestrel|Orbit 7 Dune", "Kestrel|Orbit 7 Lagoon"]
    assert linked("Orbit 7", *rows) is None
    assert linked("Orbit 7", *rows, groups={0: "O7", 1: "O7"}) == 0


def test_the_category_says_what_a_row_is():
    rows = ["Kestrel|Orbit 7", "Kestrel|Orbit 7"]
    assert linked("Orbit 7", *rows, categories={0: "Phones > Phone Cases", 1: "Phones"}) == 1


@pytest.mark.parametrize(
    "spelling",
    [
        "Kes&#116;rel Orbit&nbsp;7",
        "<b>Orbit</b> 7",
        "**Orbit 7**™",
        "Or\u2060bit 7 🔥",
        "“Orbit 7”",
    ],
)
def test_both_sides_are_matched_in_normal_form(spelling):
    assert linked(spelling, "Kestrel|Orbit 7") == linked("Orbit 7", f"Kestrel|{spelling}") == 0
