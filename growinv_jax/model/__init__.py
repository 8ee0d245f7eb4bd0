"""The parameter table and the economics: pure JAX, for one scenario."""
