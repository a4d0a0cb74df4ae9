"""A module for each kind of figure or table. Its functions take the `Results`, and yield what the study has."""
