"""Heuristic recognisers and filters."""
