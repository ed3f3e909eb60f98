"""Read a series of cases, and fit a model to it."""
