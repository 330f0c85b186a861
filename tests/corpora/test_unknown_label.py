import srsly

import spacy_crf_products as products


def test_spans_of_the_unknown_label_are_neither_learnt_nor_scored(tmp_path):
    spans = [{"start": 3, "end": 12, "label": "PRODUCT"}, {"start": 20, "end": 27, "label": "?"}]
    path = tmp_path / "gold.jsonl"
    srsly.write_jsonl(path, [{"text": "My Galaxy S3 and my Nexus 4 died", "spans": spans}])
    [doc] = products.read_corpus(path, unknown_label="?", label_map={"*": "P"}, labels=["P"])
    assert "".join(token.ent_iob_ or "?" for token in doc) == "OBIOO??O"
    scored = products.evaluate(path, unknown_label="?")
    assert (scored.precision, scored.recall) == (1, 1)
    assert products.evaluate(path, labels=["PRODUCT"]).precision == 0.5
