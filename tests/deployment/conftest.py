import pytest
from hypothesis import strategies as st

import spacy_crf_products as crf
from tests.support import marked_lines

PIECES = [
    *"aZ09 \n\t-.:'’\"&#;<>/[]()*_`~@\\=—…ßé\u0301\u200b™😍我\xa0\r\0\ud83d",
    *("my ", " Galaxy S3", "iPhone 4s ", "Sony ", "Honda Civic", "PS4", "Kindle", "\n\n", "'ll"),
    *("&quot;", "&#x1F60D;", "<blockquote>", "<script>", "</script>", "<a href=x>", "[center]"),
    *("](http://a.b/(c))", "www.a.org/(b)", "me@a.com", "/u/name", "(TM)", "**", "<!--", "-->"),
]


@pytest.fixture(scope="session")
def odd_texts():
    """A strategy for texts of names, markup and any characters."""
    return st.lists(st.sampled_from(PIECES) | st.characters(), max_size=25).map("".join)


@pytest.fixture(scope="session")
def texts():
    lines = [line.replace("{{", "").replace("}}", "") for line in marked_lines()]
    return ["😀 my Galaxy S3", "", " \n", *lines, "\n".join(lines), ""]


@pytest.fixture(scope="session")
def nlp():
    return crf.load(labels=["PRODUCT", "BRAND"], threshold=0.05)
