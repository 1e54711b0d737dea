"""The plant of the papers, with farms, one store and one market, and the rules that they run it by."""
