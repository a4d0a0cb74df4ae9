"""Bundled cases, and studies of them."""
