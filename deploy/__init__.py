"""The local stack and the environment."""
