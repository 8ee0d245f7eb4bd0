"""The public functions. Each is the engine at work on a model, by default the farm."""
