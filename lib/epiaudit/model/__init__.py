"""Read a model file, validate it, and hold it as one immutable object."""
