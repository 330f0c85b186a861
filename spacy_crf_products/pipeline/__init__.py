"""The spaCy components: the only code that annotates a user's Doc."""
