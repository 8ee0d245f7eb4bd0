"""The paper's equations, and the terms and payments that a model built on them may change."""
