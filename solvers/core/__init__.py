"""What every method works with: an answer, the clock, and the values that a bottleneck can take."""
