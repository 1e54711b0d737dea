"""Whether it is worth building: the plant with and without it, with foresight and as it would be run."""
