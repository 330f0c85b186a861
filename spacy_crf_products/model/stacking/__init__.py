"""One CRF's output as the features of another."""
