"""The formulations. They are stated here, and solved in `prvp.solvers`.

docs/models.md lists every constraint under the name that it has in this code. Numbers in brackets are the
paper's equations. The folders `pyomo` and `cpsat` mirror each other, and the files beside them serve both.
"""
