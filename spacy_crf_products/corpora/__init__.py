"""Readers and writers of labelled and unlabelled text."""
