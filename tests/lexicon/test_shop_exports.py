import json

import pytest

from spacy_crf_products.errors import InputError
from spacy_crf_products.lexicon.files import Catalogue, read_catalogue


@pytest.fixture
def read(tmp_path):
    def read(name, content, columns=None, with_ids=True):
        (tmp_path / name).write_text(content, "utf-8")
        return read_catalogue(tmp_path / name, columns, with_ids=with_ids)

    return read


SHOPIFY = """Handle,Title,Body (HTML),Vendor,Type,Option1 Value,Variant SKU,Status
orbit-7,Orbit 7,"<p>Use it.
INSERT INTO slot (a)</p>",Kestrel,Phone,Red,O7-R,active
orbit-7,,,,,Green,O7-G,
orbit-7,,,,,,,
moka-é,Moka É,,Brava,,Default Title,M1,active
soon,Orbit 8,,Kestrel,Phone,Red,O8-R,draft
"""


@pytest.mark.parametrize("handle", ["Handle", "URL handle"])
def test_a_shopify_product_is_its_handle(read, handle):
    assert read("export.csv", SHOPIFY.replace("Handle", handle)) == Catalogue(
        ["orbit-7", "moka-é", "soon"],
        ["Orbit 7", "Moka É", "Orbit 8"],
        ["Kestrel", "Brava", "Kestrel"],
        [(), (), ()],
        categories={0: "Phone", 2: "Phone"},
        urls={0: "/products/orbit-7", 1: "/products/moka-%C3%A9"},
    )


def test_an_amazon_listings_report(read):
    found = read("listings.txt", "item-name\tseller-sku\tprice\nOrbit 7\tO7\t99\n")
    assert (found.ids, found.names) == (["O7"], ["Orbit 7"])


def test_columns_without_a_header_are_not_taken_for_names_in_silence(read, caplog):
    assert read("names.txt", "Orbit 7\nMoka\n").names == ["Orbit 7", "Moka"] and not caplog.text
    read("rows.txt", "O7\tOrbit 7\nM1\tMoka\n")
    assert "each whole line is taken for a name" in caplog.text


@pytest.mark.parametrize("parent", ["id:10", "ORB"])
def test_a_woocommerce_variation_belongs_to_its_parent(read, parent):
    found = read(
        "wc.csv",
        "ID,Type,SKU,Name,Published,Regular price,Categories,Parent,Brands\n"
        "10,variable,ORB,Orbit 7,1,,Phones,,Kestrel\n"
        f"11,variation,ORB-R,Orbit 7 - Red,1,99,,{parent},\n"
        f"12,variation,,,1,99,,{parent},\n"
        "13,simple,,Moka,-1,20,,,\n",
    )
    assert (found.ids, found.groups) == (["10", "11", "13"], {0: "10", 1: "10"})
    assert found.brands == ["Kestrel", "Kestrel", ""]
    assert found.categories == {0: "Phones", 1: "Phones"}
    assert found.urls == dict.fromkeys((0, 1), "/?post_type=product&p=10")


ITEM = """<{0}><g:id>{1}</g:id><title><![CDATA[{2}]]></title>{3}<g:brand>K&amp;K</g:brand>
<g:shipping><g:country>GB</g:country><g:id>post</g:id></g:shipping>
<g:mpn>KO-700</g:mpn><g:item_group_id>O7</g:item_group_id></{0}>"""
ROWS = [("O7-R", "Orbit 7 Red"), ("O7-G", "Orbit 7 Green")]
ATOM_LINKS = '<link rel="edit" href="/edit"/><link href="/o7"/>'
FEEDS = {
    "rss.xml": '\n<?xml version="1.0" encoding="ISO-8859-1"?><rss><channel><title>Shop</title>'
    + "".join(ITEM.format("item", *row, "<link>/o7</link>") for row in ROWS)
    + "</channel></rss>",
    "atom": "<feed>" + "".join(ITEM.format("entry", *row, ATOM_LINKS) for row in ROWS) + "</feed>",
    "feed.txt": "id\ttitle\tlink\tbrand\tmpn\titem group id\n"
    + "".join(f"{id}\t{name}\t/o7\tK&K\tKO-700\tO7\n" for id, name in ROWS),
    "own.xml": "<Products>"
    + "".join(
        f'<Product sku="{id}" name="{name}" url="/o7" mpn="KO-700" itemGroupId="O7">'
        "<Brand><Name>K&amp;K</Name></Brand></Product>"
        for id, name in ROWS
    )
    + "</Products>",
}


@pytest.mark.parametrize("name", FEEDS)
def test_every_form_of_a_merchant_feed_gives_the_same_catalogue(read, name):
    assert read(name, FEEDS[name]) == Catalogue(
        *map(list, zip(*ROWS)),
        ["K&K"] * 2,
        [("KO-700",)] * 2,
        groups={0: "O7", 1: "O7"},
        urls={0: "/o7", 1: "/o7"},
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.tsv", "vendor\tmodel\nKestrel\tOrbit 7\nBrava\tMoka\nKestrel\tOrbit 7\n"),
        ("c.csv", "PhoneMaker,PhoneModel,Width\nKestrel,Orbit 7,5\nBrava,Moka,6\n"),
        ("c.csv", "brand,model_name,model_number\nKestrel,Orbit 7,K7\nBrava,,Moka\n"),
        ("c.tsv", "list\tvendor\tdevice\nusb\tKestrel\tOrbit 7\nusb\tBrava\tMoka\n"),
        ("c.txt", "Orbit 7\nMoka\nOrbit 7\n"),
        ("c.json", json.dumps({"PRODUCT": ["Orbit 7", "Moka"]})),
        ("c.json", json.dumps({"data": {"items": [{"title": "Orbit 7"}, {"title": "Moka"}]}})),
        ("c.xml", "<all><product>Orbit 7</product><product>Moka</product></all>"),
    ],
)
def test_without_an_id_column_the_name_is_the_id(read, name, content):
    assert read(name, content).ids == ["Orbit 7", "Moka"]
    assert read(name, content, with_ids=False).names[:2] == ["Orbit 7", "Moka"]


def test_two_brands_with_one_name_get_two_ids(read):
    assert read("c.csv", "make,model\nAudi,S3\nSamsung,S3\nAudi,Audi S3\nKia,Rio\n").ids == [
        "Audi S3",
        "Samsung S3",
        "Rio",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("INSERT INTO p (id, name, brand) VALUES (1, 'A1', 'B');\n", "this is SQL"),
        ("-- our range\n\ncreate table p (\n id int,\n name text\n);\n", "this is SQL"),
        ("<!DOCTYPE html>\n<title>Log in</title>", "this is HTML"),
        ("<table><tr><td>A1</td></tr></table>", "this is HTML"),
        ("products:\n  - id: 1\n    name: A1\n", "this is YAML"),
        ("[[product]]\nname = 'A1'\n", "this is TOML"),
        ("[{'id': 1, 'name': 'A1'}]", "invalid JSON"),
        ("const products = [\n", "this is program code"),
        ("<urlset><url><loc>/a</loc></url></urlset>", "this XML has none of <item>"),
        ("<a>\n<item><title>A & B</title></item></a>", "line 2: the XML is malformed"),
        ("<?xml version='1.0'?><a><item><title>A</title>", "the XML is malformed"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a/>', "declares the entity 'b'"),
        ("1\tA1\t9.99\n2\tB2\t5.00\n3\tC3\t1.00\n", "no column named"),
    ],
)
def test_other_content_is_never_taken_for_names(read, content, message):
    with pytest.raises(InputError, match=message):
        read("catalogue.txt", content)


def test_names_that_only_look_like_other_content_are_read(read):
    names = ["<3 Mug", "Create Table Lamp", "Insert Coin", "Halo: Reach", "[PROTOTYPE] 2"]
    assert read("c.txt", "\n".join(names)).names == names
