"""The built-in featurizers. Each fills named columns, which templates read."""
