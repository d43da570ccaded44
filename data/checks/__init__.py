"""Exact checks of batches, sequences and certificates. They share no arithmetic with any solver."""
