"""One module for each file format. Each makes tables of text cells, and `detect` chooses among them."""
