"""The wheel, and installs that nothing can be written to."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("spacy_crf_products", "configs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=folder, check=True, capture_output=True)
    return next(folder.glob("dist/*.whl"))


def test_the_wheel_has_every_file(wheel):
    def files(folder):
        paths = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(ROOT).as_posix() for path in paths if path.is_file()}

    wanted = files("spacy_crf_products") | {
        f"spacy_crf_products/{name}" for name in files("configs")
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if "dist-info" not in name} == wanted


def test_kernels_run_where_no_cache_can_be_written(wheel, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    zipfile.ZipFile(wheel).extractall(tmp_path)
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    code = (
        "import numpy, spacy_crf_products.lexicon.keytable as k;"
        "rows = k.KeyTable().add(numpy.array([7, 9, 7], 'u8'));"
        "print(k.__file__, rows, k._add_all.stats.cache_path)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=env | {"HOME": str(tmp_path / "home")},
        text=True,
    )
    assert printed.startswith(str(tmp_path))
    assert printed.strip().endswith("[0 1 0] None")
