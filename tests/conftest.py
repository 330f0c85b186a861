import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from thinc.api import fix_random_seed

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def seeded():
    """spaCy's networks draw their first weights, and their dropout, from the global generators."""
    fix_random_seed(0)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real corpora, one subfolder a set. Tests that use it are marked `corpus`."""
    folder = os.environ.get("CRF_PRODUCTS_DATA")
    if not folder:
        pytest.skip("set CRF_PRODUCTS_DATA to the folder of real corpora")
    return Path(folder).resolve()
