"""Runs chunks in memory, on this machine or on a cluster; writes and opens the store."""
