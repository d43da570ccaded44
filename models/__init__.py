"""The formulations, stated and never solved. `pyomo` and `cpsat` mirror each other."""
