"""What every other folder uses: errors, limits, exact numbers, files, and the cells that people type."""
