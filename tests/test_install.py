"""The wheel, and installs that nothing can be written to."""

import json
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


def test_the_wheel_credits_the_sources_of_its_data(wheel):
    archive = zipfile.ZipFile(wheel)
    (notice,) = (n for n in archive.namelist() if "dist-info/licenses/" in n and "NOTICE" in n)
    assert "| GoEmotions |" in archive.read(notice).decode()


def test_it_tags_where_nothing_can_be_written(wheel, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    zipfile.ZipFile(wheel).extractall(tmp_path)
    for folder in [tmp_path, *(path for path in tmp_path.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    before = set(tmp_path.rglob("*"))
    code = (
        "import spacy_crf_products.cli; print(spacy_crf_products.__file__);"
        "spacy_crf_products.cli.main(['tag', 'I swapped my Galaxy S3 for a Nexus 4'])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=env | {"HOME": str(tmp_path / "home")},
        text=True,
    )
    where, tagged = printed.splitlines()
    assert where.startswith(str(tmp_path))
    assert [ent["text"] for ent in json.loads(tagged)["ents"]] == ["Galaxy S3", "Nexus 4"]
    assert set(tmp_path.rglob("*")) == before


def test_a_change_outdates_only_the_kernels_that_reach_it(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path)
    files = {
        "constants": "import numpy as np\nSTEPS = np.array([{step}])\nOTHER = {other}",
        "middle": "from ._jit import inline\nfrom .constants import STEPS\n"
        "@inline\ndef step(x):\n    return x {sign} STEPS[0]",
        "top": "{comment}\nfrom . import middle\nfrom ._jit import kernel\n"
        "@kernel\ndef run(x):\n    return middle.step(x)",
    }
    code = "from spacy_crf_products.top import run; print(run(10), len(run.stats.cache_hits))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def run(step=1, other=1, sign="+", comment=""):
        for name, source in files.items():
            source = source.format(step=step, other=other, sign=sign, comment=comment)
            (tmp_path / "spacy_crf_products" / f"{name}.py").write_text(source)
        printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env)
        return tuple(map(int, printed.split()))

    assert run() == (11, 0)
    assert run(other=2, comment="# moved\n# down") == (11, 1)
    assert run(step=2) == (12, 0)
    assert run(sign="-") == (9, 0)
