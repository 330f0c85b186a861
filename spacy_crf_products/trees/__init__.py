"""Entities with parts: tree representations, the grammar and the chart parser."""
