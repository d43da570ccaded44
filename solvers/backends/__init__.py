"""Running a model on HiGHS or on CP-SAT."""
