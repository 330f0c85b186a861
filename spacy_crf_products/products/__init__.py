"""From mentions to answers."""
