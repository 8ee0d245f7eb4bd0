"""What a model built on the farm needs from it: its limits, starts, and several products."""
