"""Specs and distributions, and the rows that they generate."""
