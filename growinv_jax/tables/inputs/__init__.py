"""The last stage: scenarios, bases and constants, as a solver takes them."""
