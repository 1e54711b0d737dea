"""The time axis, values aligned to it, and the files that they come from. Knows nothing of plants."""
