"""Bidders and operators. `by_name` lists those that ship."""
