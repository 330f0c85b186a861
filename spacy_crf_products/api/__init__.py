"""The functions that the package exports, and the work behind the commands."""
