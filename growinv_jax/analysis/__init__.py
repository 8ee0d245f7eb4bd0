"""Summaries, sensitivity indices, elasticities and goal seek: data out, no printing."""
