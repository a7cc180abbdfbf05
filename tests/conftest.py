import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    # The matrices here are small: more threads only wait for each other.
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real files, which is not part of the repository."""
    folder = os.environ.get("FACTORINF_TEST_DATA")
    if not folder:
        pytest.skip("set FACTORINF_TEST_DATA to the folder of published data files")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(shared_data):
    """The sample on which R and linearmodels were run, with a fourth factor that is noise."""
    from benchmarks.replication.programs import reference_sample

    return reference_sample(shared_data)


@pytest.fixture(scope="session")
def french():
    import factorinf as fi

    return fi.datasets.load_french()


@pytest.fixture(scope="session")
def quarterly():
    import factorinf as fi

    return fi.datasets.load_quarterly()
