"""Each of many sampled futures, solved on its own."""
