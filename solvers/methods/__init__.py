"""What is built on the solvers: multistart, alternation, sensitivity, infeasibility and Pontryagin's principle."""
