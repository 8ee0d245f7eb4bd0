"""Specs, designs and users' files, turned into chunks of columns."""
