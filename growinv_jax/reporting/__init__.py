"""`pages`, made of `figures`, `export` and `text`. `growinv_jax.report` is their public face."""
