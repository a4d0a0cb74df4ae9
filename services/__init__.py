"""The services. Each is its own process: a thin `server.py` around plain numerical functions."""

SERVICES = ("ingestion", "linearization", "eigen", "participation", "stability", "integration", "study")
"""Every process that `gridmodes serve` can run. `study` is the orchestrator."""
