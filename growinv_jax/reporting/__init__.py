"""Figures, tables and HTML. `growinv_jax.report` is their public face."""
