"""The report in headless Chromium."""

import shutil

import pytest

from spacy_crf_products.evaluation import ScoredText
from spacy_crf_products.evaluation.report import Section, write_report
from spacy_crf_products.evaluation.summary import build_evaluation
from spacy_crf_products.evaluation.tables import Table

pytestmark = pytest.mark.extra


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and checks at the end that it raised no error and loaded nothing else."""
    page, problems, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda r: None if r.url == path.as_uri() else problems.append(r.url))

    def open_report(records, extra=(), model="model", **options):
        write_report(path, build_evaluation(records, model=model, data="data", **options), extra)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert problems == []


def many_errors():
    """3,000 errors: a thousand each of missed, spurious at 0.000 to 0.999, and boundary at 0.9."""
    gold = [(0, 6, "BOOK"), (11, 18, "PHONE")]
    return [
        ScoredText.of(
            f"Kindle and Nexus 4 pie n{i}.",
            gold,
            [(11, 16, "PHONE", 0.9), (19, 22, "PHONE", i / 1000)],
        )
        for i in range(1000)
    ]


def test_thousands_of_errors_are_filtered_sorted_and_paged(show):
    page = show(many_errors())
    count, rows = page.locator("#error-count"), page.locator("#error-list li")
    assert (count.inner_text(), rows.count()) == ("3,000 of 3,000", 50)
    assert "document 1000," in rows.first.inner_text()
    page.click("#more")
    assert rows.count() == 100
    page.select_option("[name=label]", "BOOK")
    assert count.inner_text() == "1,000 of 3,000"
    page.select_option("[name=label]", "")
    page.fill("[name=low]", "0.9")
    assert count.inner_text() == "1,100 of 3,000"
    page.uncheck("[value=boundary]")
    page.fill("[name=high]", "0.919")
    page.select_option("[name=order]", "rising")
    assert (count.inner_text(), rows.count()) == ("20 of 3,000", 20)
    assert "document 901," in rows.first.inner_text()
    assert page.is_hidden("#more")
    page.fill("[name=search]", "PIE n905")
    page.press("[name=search]", "Enter")
    assert count.inner_text() == "1 of 3,000"


def test_markup_stays_text_and_emoji_shift_nothing(show):
    markup = '</script></title><!--<b class="theirs">&amp;\'{{ x }}'
    text = f"😀😀 {markup} Nexus 4 <br>"
    end = len(text) - 5
    records = [ScoredText.of(text, [(end - 7, end, markup)], [(3, end - 2, "A", 0.5)])]
    page = show(records, model=markup, thresholds={"ner": {markup: 0.4}}, compare=(markup, records))
    assert page.locator(".theirs").count() == 0
    assert page.title() == f"{markup} on data"
    assert page.text_content(".excerpt") == text
    assert page.locator(".excerpt .gold").all_text_contents() == ["Nexus", " 4"]
    assert page.locator(".excerpt .found").all_text_contents() == [f"{markup} ", "Nexus"]
    page.select_option("[name=label]", markup)
    assert page.inner_text("#error-count") == "1 of 1"


def test_the_chosen_threshold_sits_on_the_curve(show):
    found = [(0, 1, "A", 0.9), (1, 2, "A", 0.7), (2, 3, "A", 0.2)]
    record = ScoredText.of("abc", [(0, 1, "A"), (2, 3, "A")], found[:2]).with_candidates(found)
    page = show([record], thresholds={"ner": 0.6})
    mark = page.locator("#curve .mark.chosen")
    points = page.get_attribute("#curve polyline", "points").split()
    assert points == ["200.0,0.0", "200.0,160.0", "400.0,106.7"]
    assert f"{mark.get_attribute('cx')},{mark.get_attribute('cy')}" == points[1]
    assert page.inner_text(".key.chosen") == "threshold 0.6"
    assert page.locator("#reliability .bin").count() == 2


def test_without_confidence_there_are_errors_but_no_plots(show):
    page = show([ScoredText.of("a b", [(0, 1, "A")], [(2, 3, "A")])])
    assert page.locator("svg").count() == 0
    assert page.is_hidden("[name=low]")
    assert page.locator(".verdict").all_inner_texts() == ["missed", "spurious"]


def test_themes_and_a_narrow_screen(show):
    page = show([ScoredText.of("x" * 5000, [(100, 4000, "A")], [(100, 200, "A", 0.5)])])

    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0])

    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    assert brightness() < 50
    page.click("#theme")
    assert brightness() > 200
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_section_can_be_added(show):
    table = Table("Suspects", ["score"], [["<i>Nexus", "0.9"]])
    page = show([], [Section("more-of", "More", "tables.html", {"tables": [table]})])
    assert page.inner_text("nav a[href='#more-of']") == "More"
    assert page.inner_text("#more-of tbody th") == "<i>Nexus"
