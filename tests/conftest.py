import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from thinc.api import fix_random_seed

from spacy_crf_products._jit.uncompiled import always_compile

always_compile()
settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


# It pins an older transformers than our own extra gets.
MAY_SKIP = "needs spacy-transformers"


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a test would be skipped")


def _fail_if_skipped(report, config):
    if config.getoption("--no-skips") and report.skipped and MAY_SKIP not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"not allowed to skip: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


@pytest.fixture(autouse=True)
def seeded():
    """spaCy's networks draw their first weights, and their dropout, from the global generators."""
    fix_random_seed(0)


@pytest.fixture(autouse=True, scope="session")
def children_without_torch(tmp_path_factory):
    """Commands run as in a plain install. spaCy would import PyTorch, which doubles their start."""
    folder = tmp_path_factory.mktemp("without-torch")
    (folder / "torch.py").write_text("raise ImportError('not installed')")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real corpora, one subfolder a set. Tests that use it are marked `corpus`."""
    folder = os.environ.get("CRF_PRODUCTS_DATA")
    if not folder:
        pytest.skip("set CRF_PRODUCTS_DATA to the folder of real corpora")
    return Path(folder).resolve()
