"""Several sweeps of the same scenarios, each under its own policy, paired into one store."""
