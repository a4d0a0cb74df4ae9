"""Derivatives of fractional order, and what stands in for them."""
