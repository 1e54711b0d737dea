"""Stores of energy, and what they share with a reservoir."""
