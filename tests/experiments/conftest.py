import pytest


@pytest.fixture
def local_cluster(tmp_path):
    """Starts a real Dask cluster of so many worker processes, on loopback alone."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    # Without a dashboard the scheduler still serves HTTP, by default on a fixed port of every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return lambda workers: distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options)
