"""What pages are made of: sections, tables, charts, the diagram, and their HTML."""
