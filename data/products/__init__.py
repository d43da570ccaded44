"""Products and parts, and the problem of putting their batches in order."""
