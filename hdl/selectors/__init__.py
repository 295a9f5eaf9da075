"""Index selectors."""
