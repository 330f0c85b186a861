"""Why a model did or did not find a span."""
