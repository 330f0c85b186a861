"""Streams of rows and records, with line numbers: CSV and TSV, JSON and JSON Lines."""

from .delimited import Table, column_key, read_table
from .json_values import json_records, read_json

__all__ = ["Table", "column_key", "json_records", "read_json", "read_table"]
