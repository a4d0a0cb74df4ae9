"""Eigenvalues of a pencil sE − A: the dense solves, the sparse search of a region, and the count that checks it."""
