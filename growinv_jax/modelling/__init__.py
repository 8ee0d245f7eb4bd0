"""What a model is: decisions, parameters, statuses, and the names that people give them."""
