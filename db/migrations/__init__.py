"""The numbered steps from an empty database to the present tables."""
