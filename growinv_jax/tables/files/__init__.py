"""One reader for users' tables: CSV, TSV, workbooks, Parquet and standard input."""
