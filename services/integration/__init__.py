"""Time-domain simulation: from a dynamic model and its events to trajectories."""
