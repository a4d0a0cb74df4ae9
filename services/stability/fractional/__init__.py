"""What is particular to fractional orders: guesses on the principal sheet, and the checks of a design."""
