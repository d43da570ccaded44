"""The answer to a solve: its settings, its schedule, its file, and fronts of plans."""
