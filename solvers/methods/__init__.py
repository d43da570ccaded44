"""The methods that the driver can ask, a class for each. `table.py` says which of them each solver runs."""
