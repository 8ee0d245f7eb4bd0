"""Cells as a sheet holds them, and as numbers, dates and changes, read a column at a time."""
