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
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    before = set(tmp_path.rglob("*"))
    code = (
        "import spacy_crf_products.cli, spacy_crf_products.lexicon.keytable as k;"
        "print(k.__file__, k.find_all.stats.cache_path);"
        "spacy_crf_products.cli.main(['tag', 'I swapped my Galaxy S3 for a Nexus 4'])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=env | {"HOME": str(tmp_path / "home")},
        text=True,
    )
    where, tagged = printed.splitlines()
    assert where.startswith(str(tmp_path)) and where.endswith(" None")
    assert [ent["text"] for ent in json.loads(tagged)["ents"]] == ["Galaxy S3", "Nexus 4"]
    assert set(tmp_path.rglob("*")) == before


def test_a_change_to_a_file_that_a_kernel_imports_outdates_it(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path)
    code = (
        "import numpy, spacy_crf_products.confidence.selection as s;"
        "s.pick(numpy.array([[0, 1]]), numpy.ones(1)); print(len(s._take_free.stats.cache_hits))"
    )

    def hits():
        return int(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path))

    def append(name, line):
        with (tmp_path / "spacy_crf_products" / name).open("a") as source:
            source.write(line + "\n")

    append("constants.py", "ONE = 1")
    append("middle.py", "from .constants import ONE")
    append("confidence/selection.py", "from ..middle import ONE")
    assert [hits(), hits()] == [0, 1]
    append("lexicon/files.py", "# not imported")
    assert hits() == 1
    append("constants.py", "ONE = 2")
    assert hits() == 0
