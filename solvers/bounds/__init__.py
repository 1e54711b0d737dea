"""Proved bounds for nonlinear programs, from linear relaxations that no feasible point is cut off from."""
