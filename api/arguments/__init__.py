"""Turns the arguments of the public functions into an instance, rules and settings."""
