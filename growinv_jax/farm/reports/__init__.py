"""What a report says of a farm, and the paper's own tables and figures, recomputed."""
