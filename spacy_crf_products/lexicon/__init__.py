"""Phrase lists and catalogues, and their one index."""
