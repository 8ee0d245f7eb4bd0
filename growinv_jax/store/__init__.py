"""The directory of Parquet parts that holds a sweep: writing it, and reading it back."""
