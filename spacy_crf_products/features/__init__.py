"""Featurizers, and the template engine that turns their columns into feature ids."""
