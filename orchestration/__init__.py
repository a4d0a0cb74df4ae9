"""The study file, the flows that chain the services, the client and the command."""
