"""The farm that sells each flock whole, at a given price: the root of ``price_taker``."""
