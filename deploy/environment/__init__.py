"""The pinned software environment that `./run` builds."""
