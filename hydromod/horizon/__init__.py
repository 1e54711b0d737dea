"""A plant solved a part of its time at once: states, stages and end values. It knows no concrete component."""
