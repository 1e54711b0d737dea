"""A model as arrays: built from blocks or from Pyomo, presolved, differentiated, linearised or exported."""
