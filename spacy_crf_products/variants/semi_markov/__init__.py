"""`crf_ner` with `segments`: features of whole mentions."""
