"""Roots, margins and maps of systems with delays and fractional orders."""
