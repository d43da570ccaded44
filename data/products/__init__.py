"""Products, parts, setups and timings, and the problem of sequencing the batches."""
