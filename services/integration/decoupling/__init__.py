"""The one-step-delay approximation: chosen Jacobian entries read the previous step, and leave Newton's matrix."""
