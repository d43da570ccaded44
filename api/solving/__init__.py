"""The public functions that solve: one plan, the two fronts, the native models and the paper's theorems."""
