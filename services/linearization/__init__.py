"""A case in, its operating point and linear model out."""
