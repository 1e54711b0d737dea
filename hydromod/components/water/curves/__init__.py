"""The curves of machines, lakes and tailraces."""
