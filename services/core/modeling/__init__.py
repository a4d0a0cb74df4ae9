"""What a device model is written with, and how its equations are derived from it."""
