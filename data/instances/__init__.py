"""A plant, the batches that phase 1 chooses for it, and seeded plants."""
