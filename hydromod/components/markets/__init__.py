"""Where power is sold and bought."""
