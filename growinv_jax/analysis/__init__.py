"""Summaries, sensitivity indices, goal seek and growth fits: data out, no printing."""
