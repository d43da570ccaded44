"""Running a model on CP-SAT, on HiGHS, or on any other solver that Pyomo reaches."""
