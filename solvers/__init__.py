"""Running HiGHS and CP-SAT, the search on the bound, and the exact algorithms."""
