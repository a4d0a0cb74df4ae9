"""Modes in, their shapes and participation factors out."""
