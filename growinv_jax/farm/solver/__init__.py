"""The farm's own solver, which searches in price alone."""
