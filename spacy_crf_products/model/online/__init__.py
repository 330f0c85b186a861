"""Going on from trained weights, in one fit or step by step."""
