"""One file for each kind of run. Each takes a summary and tables, and gives a page."""
