"""Ways to treat a head that moves: fixed, piecewise, or by Pontryagin's principle."""
