"""Proves that no feasible plan beats the one found, by spatial branch and bound.

`expression` reads a model's jaxpr, `factoring` simplifies it, and `enclosure` and `curves` bound it
over a box. `programs` makes kernels of that. `search` splits the boxes, and `prover` judges the
rows: these two need no JAX.
"""
