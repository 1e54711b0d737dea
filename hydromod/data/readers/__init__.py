"""Publishers' files to tracks. `formats` makes a table of text cells, and `column` reads one series from it."""
