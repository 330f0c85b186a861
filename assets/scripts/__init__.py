"""Scripts that build the shipped files. They run in a clone, and are not installed."""
