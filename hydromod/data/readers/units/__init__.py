"""The unit and currency that a file states for a column. `of_column` is the way in."""
