"""Scenarios, bases and constants as a solver takes them, made with all the other rooms."""
