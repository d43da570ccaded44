import gc


def pytest_collection_finish():
    """The libraries and the collected tests stay alive, so the garbage collector need not walk them again."""
    gc.freeze()
    gc.set_threshold(20_000)
