"""Cells, read a column at a time: numbers, dates and signed percentages."""
