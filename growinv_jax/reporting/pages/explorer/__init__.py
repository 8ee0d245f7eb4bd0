"""The what-if page, which has the solver inside. The scripts hold no formula of a model."""
