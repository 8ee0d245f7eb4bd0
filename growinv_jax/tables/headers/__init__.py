"""What each column is, from its header; and what a result's columns mean to a reader."""
