"""Each phase from its input to a checked part of the plan."""
