"""A spec's chunks, answered into a store: on threads or on Dask."""
