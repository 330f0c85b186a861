import shutil

import pytest

from spacy_crf_products.evaluation import ScoredText
from spacy_crf_products.evaluation.report import write_report
from spacy_crf_products.evaluation.summary import build_evaluation
from spacy_crf_products.evaluation.suspects import find_suspects
from spacy_crf_products.evaluation.tables import format_text

TEXT = "my Nexus 4 died"


def kinds(records):
    return [(s.mistake.document, s.kind) for s in find_suspects(records)]


def test_confident_disagreements_are_ranked():
    gold = [(3, 10, "PHONE")]
    records = [
        ScoredText.of(TEXT, gold, [(3, 10, "PHONE", 0.99)]),
        ScoredText.of(TEXT, gold, [(3, 10, "CAR", 0.7)]),
        ScoredText.of(TEXT, [], [(3, 10, "PHONE", 0.9)]),
        ScoredText.of(TEXT, gold, [(3, 8, "PHONE", 0.8)]),
        ScoredText.of(TEXT, gold, [(3, 8, "CAR", 0.6)]),
        ScoredText.of(TEXT, [], [(3, 10, "PHONE", 0.4)]),
        ScoredText.of(TEXT, [], [(3, 10, "PHONE")]),
        ScoredText.of(TEXT, [], [(3, 10, "PHONE", 0.9)], unknown=[(0, 15)]),
    ]
    assert kinds(records) == [(2, "unlabelled"), (3, "boundary"), (1, "label"), (4, "both")]


def test_a_missed_label_is_suspect_only_if_the_data_contradicts_it():
    plain = [ScoredText.of(TEXT, [])] * 30
    stray = ScoredText.of(TEXT, [(11, 15, "PHONE")])
    new_name = ScoredText.of("my Zune died", [(0, 7, "PHONE")])
    nearly_found = stray.with_candidates([(11, 15, "PHONE", 0.4)])
    assert kinds([stray, new_name, nearly_found, *plain]) == [(0, "stray")]
    unlabelled = [ScoredText.of(TEXT, [], unknown=[(0, 15)])] * 30
    assert kinds([stray, *unlabelled]) == []


def test_only_out_of_fold_records_have_suspects():
    records = [ScoredText.of("a \x1b[2J b", [], [(2, 6, "X", 0.9)])]
    assert build_evaluation(records, model="m", data="d").to_json()["suspects"] is None
    shown = format_text(build_evaluation(records, model="m", data="d", folds=2))
    assert r"0.90  not labelled    model X '\x1b[2J'  (document 1)" in shown


@pytest.mark.extra
def test_the_report_shows_markup_as_text(tmp_path):
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on PATH")
    text = "\N{GRINNING FACE} <b>Nexus</b> </ol><i>x</i>"
    records = [ScoredText.of(text, [], [(2, 14, "<u>", p)]) for p in (0.6, 0.9, 0.2)]
    write_report(tmp_path / "r.html", build_evaluation(records, model="m", data="d", folds=2))
    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto((tmp_path / "r.html").as_uri())
        listed = page.locator("#suspect-list")
        assert listed.locator(".excerpt").all_inner_texts() == [text] * 2
        assert listed.locator("mark").all_inner_texts() == ["<b>Nexus</b>"] * 2
        assert listed.locator("small").all_inner_texts() == ["score 0.90", "score 0.60"]
        assert listed.locator("i, u").count() == 0
