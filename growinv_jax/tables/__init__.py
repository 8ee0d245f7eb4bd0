"""People's files, frames and bases, turned into named columns."""
