"""Every registered name can be made from a config, and says what it is."""

import inspect

import pytest
import spacy
from spacy.util import registry

from spacy_crf_products.corpora.formats import FORMATS, reader
from spacy_crf_products.errors import SettingError

spacy.blank("xx")  # loads the entry points
REGISTERED = {
    name: (kind, function)
    for kind in ("architectures", "factories", "misc", "readers", "scorers", "tokenizers")
    for name, function in getattr(registry, kind).get_all().items()
    if function.__module__.startswith("spacy_crf_products") and inspect.isfunction(function)
}
ENCODER = {
    "@architectures": "spacy.CharacterEmbed.v2",
    **{"width": 8, "rows": 10, "nM": 4, "nC": 2, "include_static_vectors": False},
}
# A value for each argument that has no default, as a config file would give it.
NEEDED = {
    "catalogue": "read-later.csv",
    "column": "lower",
    "columns": ["lower"],
    "corpus": {"@readers": "crf_products.Corpus.v1", "path": None},
    "features": {"@misc": "crf_products.Features.v1"},
    "function": {"@misc": "crf_products.TokenFilter.v1"},
    "look": {"before": ["lower", -1]},
    "name": "NORM",
    "path": "read-later.txt",
    "patterns": {"first": "."},
    "tok2vec": ENCODER,
    "values": ["a"],
    "within": "shape",
}


@pytest.mark.parametrize("name", REGISTERED)
def test_it_has_a_docstring_and_resolves(name):
    kind, function = REGISTERED[name]
    assert function.__doc__
    if kind == "factories":
        needs_file = name.endswith("linker")
        config = {"catalogue": NEEDED["catalogue"]} if needs_file else {}
        assert callable(spacy.blank("en").add_pipe(name, config=config))
        return
    if "Transformer" in name:
        pytest.importorskip("transformers", reason="needs the transformers extra")
    parameters = inspect.signature(function).parameters.values()
    block = {p.name: NEEDED[p.name] for p in parameters if p.default is p.empty}
    assert registry.resolve({"it": {f"@{kind}": name, **block}})["it"] is not None


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_has_its_reader(format):
    assert callable(reader(format))


@pytest.mark.parametrize("place", ["lower", ["lower"], [-1, "lower"], ["lower", "-1"]])
def test_elsewhere_refuses_what_is_no_column_and_offset(place):
    with pytest.raises(SettingError, match=r"\[column, offset\]"):
        registry.resolve({"it": {"@misc": "crf_products.Elsewhere.v1", "look": {"a": place}}})
