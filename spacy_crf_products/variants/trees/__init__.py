"""`crf_tree`: nested entities, by a CRF and then a grammar."""
