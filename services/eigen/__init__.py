"""A linear model in, its modes out."""
