"""`crf_neural`: the CRF on top of a network."""
