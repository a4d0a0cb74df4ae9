"""Controls of the grid's frequency that belong to no one unit."""
