"""Instance files as plain data: read, overridden, and described by a schema. `core.document` writes them."""
