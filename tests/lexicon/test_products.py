import pytest

from spacy_crf_products.lexicon.products import Product, name_key, product_names


@pytest.mark.parametrize("spelling", ["PS3", "Playstation 3", "sony ps3", "Play Station III"])
def test_any_spelling_finds_the_product(spelling):
    assert product_names().find(spelling)[0] == Product("Sony", "PlayStation 3", "electronics")


def test_a_brand_chooses_among_the_products_of_one_spelling():
    assert product_names().find("Samsung S3")[0].name == "Galaxy S3"
    assert product_names().find("Audi S3") == [Product("Audi", "S3", "vehicle")]
    assert product_names().find("Zorblax 9000") == []


def test_keys_ignore_spacing_except_between_digits():
    assert name_key("Galaxy S III") == name_key("galaxys3") == name_key("GALAXY S-3™")
    assert name_key("OS X 10.6") != name_key("OS X 106")
