"""From labelled samples to weights."""
