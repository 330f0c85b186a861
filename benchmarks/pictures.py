"""Draw the README's two pictures. This needs playwright, and chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import spacy_crf_products as crf

POSTS = [
    "Traded my F-150 for a used Civic Si, and my iPhone won't pair with it",
    "is the sony wh-1000xm5 worth it over the Bose QC45? Flight BA287 is 11 hours",
    "Selling a Canon EOS 80D, black, with two batteries. $450 or best offer",
]


def main() -> None:
    marked = "".join(found._repr_html_() for found in crf.tag(POSTS))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        report = Path(folder, "report.html")
        nlp = crf.train("assets/text/train/machines-01.txt")
        crf.evaluate("assets/text/dev.txt", nlp).to_html(report)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1345})
        style = "font:16px sans-serif;padding:12px;width:max-content"
        page.set_content(f'<main style="{style}">{marked}</main>')
        page.locator("main").screenshot(path="docs/tagged.png")
        page.goto(report.as_uri())
        page.screenshot(path="docs/report.png")


if __name__ == "__main__":
    main()
