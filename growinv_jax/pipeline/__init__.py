"""A chunk of scenarios in, its result columns out: in memory, on threads or on Dask."""
