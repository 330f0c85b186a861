import re
from pathlib import Path

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import spacy_crf_products as crf
from spacy_crf_products.cli import main
from spacy_crf_products.errors import SettingError

FEED = "id,brand,name,link\nS3,Samsung,Galaxy S3,/s3\nN4,Google,Nexus 4,/n4\n"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder, nlp = tmp_path_factory.mktemp("model"), spacy.blank("en")
    nlp.add_pipe("mention_lookup", config={"phrases": ["Galaxy S3", "Nexus 4", "Nexus 5"]})
    nlp.to_disk(folder / "names")
    (folder / "feed.csv").write_text(FEED)
    return folder


@pytest.fixture(scope="module")
def nlp(model):
    return crf.load(model / "names", catalogue=model / "feed.csv")


def check(nlp, marked, format, before, after):
    """« and » mark the one link that the page should get."""
    linked = crf.insert_links(re.sub("[«»]", "", marked), model=nlp, format=format)
    assert linked == marked.replace("«", before).replace("»", after)
    assert crf.insert_links(linked, model=nlp, format=format) == linked


LEFT_ALONE = [
    "<h2>The <b>Galaxy S3</b></h3>",
    "<a href=/review>Galaxy S3</a>",
    "<a href=/review/>Galaxy S3</a>",
    "<pre><code>a</code> Galaxy S3</pre>",
    "<script>if (a<b) x = 'Galaxy S3'</script>",
    "<style>/* Galaxy S3 */</style>",
    "<textarea>Galaxy S3</textarea><select><option>Galaxy S3<option>b</select>",
    "<button>Galaxy S3</button><label>Galaxy S3</label>",
    "<img alt='a > Galaxy S3 photo'>",
    "<!-- a > Galaxy S3 -->",
    "<title>Galaxy S3</title><svg><text>Galaxy S3</text></svg>",
    "{{ buy Galaxy S3 }}<?php if ($a > 1) echo 'a Galaxy S3 here'; ?>",
    "{% highlight text %} Galaxy S3 {% endhighlight %}",
    "<p>Galaxy</p><p>S3</p>",
    "<p>Nexus 5</p>",
]


@pytest.mark.parametrize(
    "marked",
    [
        *(f"{part}\r\n<P CLASS=x>A &amp; «Galaxy S3», then a Galaxy S3" for part in LEFT_ALONE),
        "\ufeff---\ntitle: Galaxy S3\n---\n«Galaxy S3»",
        "<p>😀 é «Galaxy&nbsp;S3»</p>",
        "<p>«Galaxy\n    S3»</p>",
        "<b>«Galaxy S3»</b>",
        "«Galaxy <b><i>S3</i></b>» now",
        "<b>My Galaxy</b> S3 or «Galaxy S3»",
        "<a name=top />«Galaxy S3» at AT&T",
        "1 < 2 and «Galaxy S3» <b",
        "<a href='/s3'>Buy it</a>: the Galaxy S3",
        "<!-- never closed Galaxy S3",
        "",
    ],
)
def test_html(nlp, marked):
    check(nlp, marked, "html", '<a href="/s3">', "</a>")


MARKDOWN_LEFT_ALONE = [
    "---\ntitle: Galaxy S3\n\nabout: a Galaxy S3\n---",
    "+++\ntitle = 'a Galaxy S3'\n+++",
    "# Galaxy S3",
    "Galaxy S3\n===",
    "> ## Galaxy S3",
    "```html\n<script>\nGalaxy S3\n```",
    "- a\n\n  ~~~\n  Galaxy S3\n  ~~~",
    "    Galaxy S3",
    "`<pre> Galaxy S3` and ``a ` Galaxy S3 ``",
    "[the Galaxy S3](/a_(b) 'a Galaxy S3') ![a Galaxy S3](a.png)",
    "[Galaxy S3][1] [Galaxy S3]\n\n[1]: /r\n[Galaxy S3]: /r 'Galaxy S3'",
    "a <a href=/r>Galaxy S3</a> <kbd>Galaxy S3</kbd> <img alt='a Galaxy S3'>",
    "<!--\n\nGalaxy S3\n\n-->",
    "if a <b then",
    "[![Galaxy S3](a.png) Galaxy S3](/r)",
]


@pytest.mark.parametrize(
    "marked",
    [
        *(f"{part}\n\nA «Galaxy S3», then a Galaxy S3" for part in MARKDOWN_LEFT_ALONE),
        "a\r\n\r\n* **«Galaxy S3»**\r\n",
        "_«Galaxy S3»_",
        "«Galaxy **S3**» now",
        "> a «Galaxy\n> S3»",
        "| a | b |\n|---|---|\n| Galaxy | S3 |\n| «Galaxy S3» | 1 |",
        "Wow !Galaxy S3 or «Galaxy S3»",
        "[Buy][s] the Galaxy S3\n\n[s]: /s3",
    ],
)
def test_markdown(nlp, marked):
    check(nlp, marked, "markdown", "[", "](/s3)")


def test_markdown_uses_html_for_rel_and_inside_html(nlp):
    linked = crf.insert_links("a Nexus 4", model=nlp, format="markdown", rel="sponsored")
    assert linked == 'a <a href="/n4" rel="sponsored">Nexus 4</a>'
    check(nlp, "<div>\n«Galaxy S3»\n</div>", "markdown", '<a href="/s3">', "</a>")


PARTS = [
    "Galaxy S3",
    "Nexus 4",
    "Galaxy",
    "S3",
    *"  \n\n*_`[]()!\\<>|#-",
    "<b>",
    "</b>",
    "<a>",
    "a",
]


@given(st.lists(st.sampled_from(PARTS), max_size=14).map("".join))
def test_only_links_are_added_and_only_once(nlp, text):
    anchors = r'<a href="/(?:s3|n4)">(.*?)</a>'
    linked = crf.insert_links(text, model=nlp)
    assert re.sub(anchors, r"\1", linked, flags=re.S) == text
    assert crf.insert_links(linked, model=nlp) == linked
    linked, render = crf.insert_links(text, model=nlp, format="markdown"), MarkdownIt().render
    assert re.sub(anchors, r"\1", render(linked), flags=re.S) == render(text)
    assert crf.insert_links(linked, model=nlp, format="markdown") == linked


def own(url, **options):
    mention = crf.Mention(2, 5, "PRODUCT", "Kia", id="K", link_confidence=0.95)
    return crf.insert_links("a Kia", [mention], {"K": url}, **options)


def test_addresses_are_escaped():
    url = 'https://shop.example/é (1)?a="x"&copy;=%20'
    escaped = "https://shop.example/%C3%A9%20%281%29?a=%22x%22&amp;copy;=%20"
    assert own(url) == f'a <a href="{escaped}">Kia</a>'
    assert own(url, format="markdown") == f"a [Kia]({escaped})"
    assert (
        own("/k", base_url="https://shop.example") == 'a <a href="https://shop.example/k">Kia</a>'
    )
    assert own("/k", min_confidence=0.99) == "a Kia"


@pytest.mark.parametrize("url", ["javascript:a()", " JaVa\tscript:a()", "data:,a", "ftp://a", ""])
def test_other_addresses_are_skipped_with_a_warning(url, caplog):
    assert own(url) == "a Kia"
    assert "'K' is not linked" in caplog.text


def test_wrong_arguments():
    for options in ({"rel": '"><b'}, {"format": "rst"}, {"base_url": "shop"}, {"model": "a"}):
        with pytest.raises(SettingError, match=next(iter(options))):
            own("/k", **options)
    with pytest.raises(SettingError, match="not at that place"):
        crf.insert_links("a Kia", [crf.Mention(0, 3, "PRODUCT", "Kia")], {})


@pytest.fixture
def link(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("feed.csv").write_text(FEED)
    return lambda *more: main(["link", "--model", f"{model}/names", "--catalogue=feed.csv", *more])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_the_command_keeps_every_other_byte(link, encoding):
    Path("a.md").write_bytes("Café “Nexus 4” is\r\nhere".encode(encoding))
    assert link("a.md", "-o", "b.md") == 0
    assert Path("b.md").read_bytes() == "Café “[Nexus 4](/n4)” is\r\nhere".encode(encoding)


def test_folders_dry_runs_and_errors(link, capsys):
    Path("site/old").mkdir(parents=True)
    for name in ("site/a.md", "site/old/a.html", "site/notes.txt"):
        Path(name).write_text("Hello\n\na Nexus 4")
    assert link("site", "--dry-run", "-o", "out") == 0
    assert re.match(r"site/a.md:3\tNexus 4\tN4\t[\d.]+\t/n4\n", capsys.readouterr().out)
    assert not Path("out").exists()
    assert link("site/a.md", "site/old/a.html", "-o", "out") == link("site", "-o", "site") == 0
    for name, expected in (("a.md", "[Nexus 4](/n4)"), ("old/a.html", '"/n4">Nexus 4</a>')):
        assert Path("out", name).read_text() == Path("site", name).read_text()
        assert Path("out", name).read_text().endswith(expected)
    for arguments, message in (
        (["site"], "give -o FOLDER"),
        (["site/notes.txt"], "give --format"),
        (["none.md"], "no such file"),
        (["site/a.md", "-o", "feed.csv"], "named twice"),
    ):
        assert link(*arguments) == 1
        assert message in capsys.readouterr().err
    Path("feed.csv").write_text(FEED.replace("link", "page"))
    assert link("site/a.md") == 1
    assert "--catalogue-columns, as url=COLUMN" in capsys.readouterr().err
