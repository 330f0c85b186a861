"""`crf_ensemble`: CRFs and rules whose scores are pooled."""
