"""Keeps Pyomo's log out of the user's output."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def silence_pyomo() -> Iterator[None]:
    """Pyomo logs, to standard output, each build that we abandon and each error that it also raises."""
    logger = logging.getLogger("pyomo")
    previous_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(previous_level)
