"""`python -m spacy_crf_products`, the same as `crf-products`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
