"""Files in, a checked case or linear system out."""
