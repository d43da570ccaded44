"""The two phases, each from its input to its checked share of the plan."""
