"""Controls of the voltage that span several units."""
