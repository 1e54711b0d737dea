"""Why a plant is infeasible or unbounded, what its limits cost, and where a bid is made to be missed."""
