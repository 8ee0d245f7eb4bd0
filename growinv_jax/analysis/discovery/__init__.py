"""Scenario discovery: simple rules for where a condition holds, by patient peeling (PRIM)."""
