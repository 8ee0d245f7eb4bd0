"""One plan for all futures: the decisions to commit to, while the others adapt."""
