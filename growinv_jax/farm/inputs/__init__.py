"""What a scenario of the farm holds, the other ways to state it, and what is refused."""
