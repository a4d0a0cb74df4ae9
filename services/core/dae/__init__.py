"""The one differential-algebraic model behind linearization and simulation."""
