"""Bids, offers and sizes that are chosen before the future is known."""
