"""Runs a function of one scenario over a batch: compiling, caching, threads and devices."""
