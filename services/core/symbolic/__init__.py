"""Expressions, their derivatives, and their evaluation for many devices at once."""
