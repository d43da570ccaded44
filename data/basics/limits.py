"""Limits far above real use. Input past one is refused before memory is spent on it."""

MAX_FILE_BYTES = 50_000_000
MAX_PLAN_BYTES = 2_000_000_000
MAX_PRODUCTS = 100_000
MAX_PARTS = 10_000
MAX_RULES = 50_000
MAX_HELPER = 10**8
"""The largest absolute value of a helper, which is a variable that a rule declares."""
MAX_WEIGHT = 10**6
"""The largest weight of a soft rule. A solver that works in floats cannot tell larger sums apart."""
MAX_NAME_LENGTH = 200
MAX_DIGITS = 40
"""The most digits in the numerator or the denominator of a number that a user gives."""
MAX_POWER = 100
"""The largest exponent m of the deviation."""

# Together these two keep every product of a count and a bucket number within 64 bits.
MAX_BUCKETS = 100_000_000
MAX_DEMAND = 1_000_000_000
