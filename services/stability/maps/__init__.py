"""Stability over a grid of two parameters."""
