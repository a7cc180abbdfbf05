"""The models. Each folder holds one model and its results; the mathematics is in ``core/``."""
