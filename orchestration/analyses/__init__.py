"""A module for each analysis: it turns its section into requests for the services, and its results into words."""
