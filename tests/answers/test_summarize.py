import csv
import json
import shutil
import tracemalloc
from collections import Counter
from datetime import datetime

import pytest

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.errors import CrfProductsError
from spacy_crf_products.products.periods import period_of, periods_between
from tests.support import marked_lines

POSTS = [
    {"day": "2024-01-31", "shop": "north", "text": "My PS3 died, so I bought another PS3."},
    {"day": "2024-03-01", "shop": "south", "text": "I sold my Playstation 3 for an iPhone 4S."},
    {"day": "2024-03-02", "shop": "", "text": "Nothing to see here."},
]
PS3 = {"product": "Sony PlayStation 3", "brand": "Sony", "kind": "electronics"}
PS3 |= {"mentions": 3, "texts": 2, "spellings": {"PS3": 2, "Playstation 3": 1}}


@pytest.fixture(scope="module")
def nlp():
    return crf.load()


@pytest.fixture
def posts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "posts.jsonl").write_text("".join(json.dumps(post) + "\n" for post in POSTS))
    return "posts.jsonl"


def table(capsys, *flags):
    assert main(["summarize", *flags, "--to", "json"]) == 0
    return json.loads(capsys.readouterr().out)


def marked(name, **fields):
    return {
        "text": f"a {name} b",
        "ents": [{"start": 2, "end": 2 + len(name), "label": "PRODUCT"}],
        **fields,
    }


def test_every_way_in_gives_the_same_table(posts, nlp, capsys):
    rows, texts = table(capsys, posts), [post["text"] for post in POSTS]
    assert rows[0] == PS3 and [row["product"] for row in rows[1:]] == ["Apple iPhone 4S"]
    tagged = list(crf.tag(texts, nlp))
    mixed = [tagged[0], texts[1], POSTS[2]]
    for data in (posts, POSTS, texts, tagged, map(list, tagged), nlp.pipe(texts), mixed):
        assert crf.summarize(data, nlp).to_json() == rows
    assert table(capsys, posts, "--n-process", "2") == rows


@pytest.mark.parametrize("name", ["out.jsonl", "out.json", "out.csv", "out.spacy"])
def test_what_tag_wrote_is_not_tagged_again(posts, name, capsys):
    assert main(["tag", posts, "-o", name, "--never", "iPhone 4S"]) == 0
    assert table(capsys, name) == [PS3]
    assert table(capsys, name, "--never", "ps3")[0]["spellings"] == {"Playstation 3": 1}
    assert table(capsys, name, "--threshold", "1") == []


def test_the_counts_are_those_of_the_resolved_mentions(nlp):
    texts = [line.replace("{{", "").replace("}}", "") for line in marked_lines()]
    tagged = list(crf.tag(texts, crf.load(resolve=True)))
    rows = crf.summarize(texts, nlp)
    assert sum((Counter(row.spellings) for row in rows), Counter()) == Counter(
        m.text for own in tagged for m in own
    )
    assert [row.mentions for row in rows] == sorted((row.mentions for row in rows), reverse=True)
    for row in rows[:20]:
        assert row.texts == sum(any(m.product == row.product for m in own) for own in tagged)
    for per in ("brand", "kind"):
        sums = sum((Counter({getattr(row, per): row.mentions}) for row in rows), Counter())
        assert {getattr(row, per): row.mentions for row in crf.summarize(tagged, per=per)} == sums


def test_a_text_counts_once_for_a_kind(posts, capsys):
    products = {"Sony PlayStation 3": 3, "Apple iPhone 4S": 1}
    assert table(capsys, posts, "--per", "kind") == [
        {"kind": "electronics", "mentions": 4, "texts": 2, "products": products}
    ]


def test_groups(posts, capsys):
    rows = table(capsys, posts, "--by", "Day", "--period", "month")
    assert [(row["Day"], row["mentions"]) for row in rows] == [
        ("2024-01", 2),
        ("2024-03", 1),
        ("2024-03", 1),
    ]
    assert [row["shop"] for row in table(capsys, posts, "--by", "shop", "--top", "1")] == [
        "north",
        "south",
    ]
    records = [marked("PS3", meta={"at": f"2024-01-31T0{hour}:00Z"}) for hour in range(3)]
    assert [
        (r.group, r.mentions) for r in crf.summarize([*records, marked("PS3")], by="meta.at")
    ] == [("2024-01-31", 3), ("", 1)]


@pytest.mark.parametrize(
    "value",
    [
        *("2024-12-30", "2024-12-30T23:59:00-08:00", "2024/12/30 7:00", "30.12.2024", 20241230),
        *(1735560000, "1735560000000", 1735560000.5, datetime(2024, 12, 30, 5), "Dec 30, 2024"),
        *("Mon Dec 30 12:00:00 +0000 2024", "Mon, 30 Dec 2024 12:00:00 GMT"),
    ],
)
def test_dates(value):
    assert [period_of(value, p) for p in ("day", "week", "month")] == [
        "2024-12-30",
        "2025-W01",
        "2024-12",
    ]


def test_a_trend_has_the_empty_periods():
    assert periods_between("2020-W52", "2021-W01", "week") == ["2020-W52", "2020-W53", "2021-W01"]
    assert periods_between("2023-12", "2024-02", "month") == ["2023-12", "2024-01", "2024-02"]


def test_the_page_says_what_its_trend_leaves_out(tmp_path, capsys):
    path, page = tmp_path / "posts.jsonl", tmp_path / "page.html"
    dates = ["2024-01-01", "2024-02-01"]
    for more, notes in (([], 0), ([""], 1)):
        path.write_text("\n".join(json.dumps(marked("PS3", at=at)) for at in dates + more))
        assert main(["summarize", str(path), "--by", "at", "--period", "day", "-o", str(page)]) == 0
        assert f"Wrote {page}" in capsys.readouterr().err
        assert page.read_text("utf8").count("undated") == notes
    assert "without 1 undated text<" in page.read_text("utf8")


def test_a_date_with_two_readings_is_refused_or_skipped(tmp_path, capsys):
    path = tmp_path / "posts.jsonl"
    path.write_text(
        "\n".join(json.dumps(marked("PS3", at=at)) for at in ("2024-01-01", "3/5/2024"))
    )
    flags = [str(path), "--by", "at", "--period", "month"]
    assert main(["summarize", *flags]) == 1
    assert "line 2: 'at' is '3/5/2024'" in capsys.readouterr().err
    assert [row["at"] for row in table(capsys, *flags, "--skip-bad-rows")] == ["2024-01"]
    assert (
        crf.summarize([marked("PS3", at="3/5/2024")], by="at", date_format="%d/%m/%Y")[0].group
        == "2024-05-03"
    )


def test_a_catalogue_gives_ids(posts, tmp_path, capsys):
    (tmp_path / "shop.csv").write_text("id,name\nA1,Apple iPhone 4S 16GB\nB2,Nikon D90\n")
    rows = table(capsys, posts, "--catalogue", "shop.csv")
    assert [(r["id"], r["product"]) for r in rows] == [
        (None, "Sony PlayStation 3"),
        ("A1", "Apple iPhone 4S 16GB"),
    ]
    assert main(["tag", posts, "-o", "tagged.jsonl"]) == 0
    assert table(capsys, "tagged.jsonl", "--catalogue", "shop.csv") == rows
    assert crf.summarize(posts, crf.load(catalogue="shop.csv")).to_json() == rows


def test_a_linked_product_has_the_catalogues_brand(tmp_path):
    (shop := tmp_path / "shop.csv").write_text(
        "id,name,brand\n1,Zorblax 9000,Quenta\n2,D90,NIKON\n"
    )
    texts = ["I bought a Zorblax 9000", "my Nikon D90 broke", "my Nikon D7000 broke"]
    rows = crf.summarize(texts, crf.load(catalogue=shop), per="brand")
    assert [(row.brand, row.mentions) for row in rows] == [("Nikon", 2), ("Quenta", 1)]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("my PS3 died", {}, r"pass \[text\]"),
        ([1], {}, "item 0 is 1"),
        ([marked("PS3")], {"by": "date"}, "found no field 'date'; the fields are 'text'"),
        ([], {"period": "month"}, "needs `by`"),
        ([], {"per": "shop"}, "product, brand or kind"),
        ([marked("PS3") | {"text": "a"}], {}, "spans of the text"),
        ([{"text": "a", "ents": "oops"}], {}, "spans of the text"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(CrfProductsError, match=message):
        crf.summarize(data, **options)


def test_memory_does_not_grow_with_the_texts():
    def peak(count):
        tracemalloc.start()
        crf.summarize(marked("PS3") | {"text": f"a PS3 {i:0200}"} for i in range(count))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1) and peak(12_000) < 1.2 * peak(3_000)


ODD = ['=SUM("a";1)', "<b onclick=x>Zed</b>", "Zed\x1b[31m\ud83d"]


def test_users_text_stays_text_in_csv_and_on_a_terminal(tmp_path):
    rows = crf.summarize([marked(name, kind="@group") for name in ODD], by="kind")
    rows.to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as stream:
        read = list(csv.DictReader(stream))
    assert {row["input_kind"] for row in read} == {"'@group"}
    assert '\'=SUM("a";1) (1)' in [row["spellings"] for row in read]
    assert str(rows).replace("\n", "").isprintable() and "<b " not in rows._repr_html_()


@pytest.mark.extra
def test_the_page_in_a_browser(tmp_path):
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on PATH")
    records = [
        marked(name, at=f"2024-0{month}-01", shop="<i>")
        for month in (1, 4)
        for name in [*ODD, "PS3", "ps3"]
    ]
    path, problems = tmp_path / "page.html", []
    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", problems.append)
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda r: r.url == path.as_uri() or problems.append(r.url))
        crf.summarize(records, by="at", period="month").to_html(path)
        page.goto(path.as_uri())
        marks = page.locator("#trend .series-1 title").all_text_contents()
        assert marks == [
            f"Sony PlayStation 3, 2024-0{m}: {n}" for m, n in enumerate((2, 0, 0, 2), 1)
        ]
        page.fill("#search", "<b onclick")
        page.locator("summary:visible").click()
        assert page.locator("mark:visible").all_text_contents() == [ODD[1]]
        crf.summarize(records, by="shop", per="brand").to_html(path)
        page.goto(path.as_uri())
        assert page.locator("#groups thead th").all_text_contents() == ["", "<i>"]
        crf.summarize([]).to_html(path)
        page.goto(path.as_uri())
        assert "No product was found" in page.inner_text("main")
    assert problems == []
