"""What a problem and an answer are. Nothing here imports a solver."""
