"""Each shipped config is whole, so spaCy's own tools take it as it is."""

import pytest
from spacy.cli.debug_config import debug_config
from spacy.cli.debug_data import debug_data

from tests.support import ROOT, marked_lines

CONFIGS = sorted(ROOT.glob("configs/**/*.cfg"))


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.name)
def test_spacy_debug_config(config, capsys):
    if config.stem == "transformer":
        pytest.importorskip("transformers", reason="needs the transformers extra")
    debug_config(config)
    assert "Config is valid" in capsys.readouterr().out


def test_spacy_debug_data(tmp_path, capsys):
    data = tmp_path / "data.txt"
    data.write_text("\n".join(marked_lines()[:100]), "utf8")
    paths = {"paths.train": str(data), "paths.dev": str(data)}
    debug_data(ROOT / "configs/products.cfg", config_overrides=paths, silent=False, no_format=True)
    assert "100 training docs" in capsys.readouterr().out
