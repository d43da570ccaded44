"""The public functions that check: `verify`, `crosscheck` and `score`."""
