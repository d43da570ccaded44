"""The driver, which puts questions to a list of methods and keeps what they find and prove."""
