"""How far a nonlinear schedule can be from the best possible."""
