"""The time of each row of a table. `timing` is the way in."""
