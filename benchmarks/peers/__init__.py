"""Other ways to solve the same scenarios. Each takes and returns a DataFrame."""
