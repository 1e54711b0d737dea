"""One file for each solver: HiGHS, Ipopt, SCIP, and any other that Pyomo knows by name."""
