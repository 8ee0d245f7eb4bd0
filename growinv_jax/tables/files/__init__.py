"""One reader for users' tables: CSV, TSV, workbooks, Parquet and standard input.

A format's reader gives a `sheet.Sheet`, which is only lines of cells. `layout` finds the table in
it, and which way it runs; `across` or `down` then makes a `sheet.Grid`, with a column for each
name. `body` parts the scenarios from what stands under them, and `table` reads their numbers.
"""
