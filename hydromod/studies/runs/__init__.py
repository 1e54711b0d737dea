"""Many solves: where they run, how they are stored, and their statistics."""
