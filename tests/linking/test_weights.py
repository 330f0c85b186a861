import json

import pytest

from benchmarks import linking_fit
from spacy_crf_products.linking.evidence import FEATURES
from spacy_crf_products.linking.network import WEIGHTS_FILE

MAY_SHIP = ("cat-android-devices", "cat-cameras", "cat-cars", "queryner/train.json")


def test_each_feature_has_a_shipped_weight():
    weights = json.loads(WEIGHTS_FILE.read_text("utf-8"))
    assert list(weights["name"]["features"]) == list(FEATURES)
    for scorer in ("listing", "title"):
        assert {"bias", "covered"} < weights[scorer]["features"].keys() < set(FEATURES)


@pytest.mark.corpus
def test_the_fit_needs_only_sets_that_may_ship(data_dir, tmp_path):
    for name in MAY_SHIP:
        if not (data_dir / name).exists():
            pytest.skip(f"{name} is not in {data_dir}")
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).symlink_to((data_dir / name).resolve())
    tasks = linking_fit.training_tasks(tmp_path)
    assert {task.name for task in tasks} == {
        "listings",
        "phones, typed",
        "cameras, typed",
        "cars, typed",
    }
