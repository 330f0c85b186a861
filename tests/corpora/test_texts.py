"""The right text is taken from a file, and a bad row need not end it."""

import pytest

from spacy_crf_products.corpora.formats import visible_files
from spacy_crf_products.corpora.texts import read_texts
from spacy_crf_products.errors import InputError

LONG = "the pump in my Acme X2 gave up within a month"


def texts(path, **options):
    return [item.text for item in read_texts(path, **options)]


@pytest.mark.parametrize(
    "content",
    [
        f"7,ask,{LONG}\n8,comment,{LONG}\n9,reply,{LONG}\n",
        f"post;{LONG}\nreply;{LONG}\nreply;{LONG}\n",
        f"a7\t{LONG}\na8\tmessage\na9\t{LONG}\n",
        f"kim,ask,{LONG}\nlee,review,{LONG}\n",
        "kim,review,too loud\nlee,ask,which size\nsam,review,good value\n",
    ],
)
def test_a_row_of_data_is_not_taken_for_the_header(save, content):
    with pytest.raises(InputError, match=r"line 1: .*the file has no header"):
        texts(save("a.csv", content))


@pytest.mark.parametrize(
    "head",
    ["Made on,2024-01-02\nid,comment", "id,What did you buy from us?,comment", "2023,comment"],
)
def test_a_header_that_looks_a_little_like_data(save, caplog, head):
    row = "1," + "an Acme X2 pump kit," * ("?" in head) + LONG
    assert texts(save("a.csv", f"{head}\n{row}\n{row}\n")) == [LONG] * 2
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("kim,too loud\nlee,review\nsam,good value\n", True),
        (f"kim,{LONG}\nlee,text\nsam,good value\n", True),
        ("All of our reviews from May\ntext\ngood value\n", False),
        ("too loud\nreview\ngood value\n", True),
        ("Reviews, by shop\nwho,review\nsam,good value\n", False),
        ("Reviews,\nwho,review\nsam,good value\n", False),
        ("Made by,Kim\nwho,text\nsam,good value\n", False),
    ],
)
def test_a_line_above_the_header_that_looks_like_a_row(save, caplog, content, told):
    assert texts(save("a.csv", content)) == ["good value"]
    assert ("line 2: taken for the header, so 1 line(s) above" in caplog.text) == told


@pytest.mark.parametrize(
    ("fields", "taken", "notice"),
    [
        ({"title": "Bad", "review_body": LONG}, LONG, "'review_body', not 'title'"),
        ({"Title": "Bad", "postText": LONG, "review_id": "r"}, LONG, "'postText', not 'Title'"),
        ({"title": "Bad", "opinion": LONG}, "Bad", "'title', not 'opinion'"),
        ({"text": "Bad", "opinion": LONG}, "Bad", "'text', not 'opinion'"),
        ({"id": "1", "Customer comment": LONG}, LONG, "from 'Customer comment';"),
        ({"title": LONG, "opinion": "It is too loud"}, LONG, "'title', not 'opinion'"),
        ({"text": "", "body": "Too loud"}, "", "'text', not 'body'"),
        ({"text": "", "title": "A link", "body": ""}, "", None),
        ({"title": "X2", "stock": "out of stock"}, "X2", None),
        ({"title": LONG, "shelf": "Pumps and Garden Tools"}, LONG, None),
        ({"text": "Bad", "at": "Mon Jan 08 10:00:00 +0000 2024"}, "Bad", None),
        ({"text": LONG, "title": "Bad"}, LONG, None),
        ({"title": LONG, "content_type": "post"}, LONG, None),
    ],
)
def test_a_choice_of_field_is_told(save, caplog, fields, taken, notice):
    row = ",".join(fields.values())
    for path in save("a.jsonl", [fields] * 2), save("a.csv", f"{','.join(fields)}\n{row}\n{row}"):
        caplog.clear()
        assert texts(path) == [taken] * 2
        assert [notice in message for message in caplog.messages] == [True] * bool(notice)


@pytest.mark.parametrize(
    ("fields", "rival"),
    [
        ({"title": "Bad", "details": {"body": LONG}}, "details.body"),
        ({"title": "Bad", "paragraphs": ["Hi", LONG]}, "paragraphs"),
        ({"text": LONG[:20] + "… a.co/1", "more": {"full_text": LONG}}, "more.full_text"),
        ({"title": "Export", "reviews": [{"text": LONG}, {"text": LONG}]}, "reviews"),
        ({"text": "Bad", "quoted": {"text": LONG}}, None),
        ({"title": "Bad", "user": {"description": LONG}}, None),
    ],
)
def test_a_body_one_level_down_is_told(save, caplog, fields, rival):
    assert texts(save("a.jsonl", [fields])) == [next(iter(fields.values()))]
    assert [f"not {rival!r}" in message for message in caplog.messages] == [True] * bool(rival)


def test_a_field_that_first_appears_late_is_told(save, caplog):
    texts(save("a.jsonl", [{"title": "Bad"}] * 60 + [{"title": "Bad", "opinion": LONG}]))
    assert "'title', not 'opinion'" in caplog.text


def test_a_dotted_field_of_a_null_is_an_empty_text(save):
    assert texts(save("a.jsonl", [{"a": None}, {"a": {"b": "c"}}]), text_field="a.b") == ["", "c"]


def test_xml_is_not_read_as_lines_in_silence(save, caplog):
    assert texts(save("a", '<?xml version="1.0"?>\n<a>b</a>\n'))[1] == "<a>b</a>"
    assert "this is XML, and each line is taken for a text" in caplog.text


def test_a_field_of_addresses_is_told(save, caplog):
    texts(save("a.jsonl", [{"text": "https://example.com/1"}, {"text": LONG}]))
    assert not caplog.text
    texts(save("b.jsonl", [{"a": {"b": "s3://bucket/1.txt"}}] * 60), text_field="a.b")
    assert caplog.text.count("holds where the text is") == 1


@pytest.mark.parametrize(
    ("content", "expected", "told"),
    [
        ('id\ttext\n1\t"good\n2\tfine\n3\ta 32"\n4\tz\n', ['"good', "fine", 'a 32"', "z"], True),
        ('who\ttext\nkim\t"good\nlee\ta 32"\n', ['"good', 'a 32"'], True),
        ('id,text\nr1,"good\nr2,so they say"\n', ['"good', 'so they say"'], True),
        ('who,text\nkim,"good\nlee,a 32"\n', ["good\nlee,a 32"], True),
        ('who,text\nkim,"good\nlee,ok\nsam,they say"\n', ["good\nlee,ok\nsam,they say"], True),
        ('id\ttext\n1\t"good\n2\ta\tb\n3\t32"\n', ["good\n2\ta\tb\n3\t32"], True),
        ('id,text,n\n1,"two\n2",3\n', ["two\n2"], False),
        ('text,mood\n"Hi,\nyes, good\nbye",glad\n', ["Hi,\nyes, good\nbye"], False),
        ('text\n"Good\nI give it a 10"\n', ["Good\nI give it a 10"], False),
        ('id\ttext\n1\t"two\nlines"\n', ["two\nlines"], False),
        ('id,text\n1,"Hello\nwell, it cost 10"\n', ["Hello\nwell, it cost 10"], False),
        ('who\ttext\nkim\t"two\nlong\tlines"\n', ["two\nlong\tlines"], True),
    ],
)
def test_a_stray_quote_swallows_no_row(save, caplog, content, expected, told):
    assert texts(save("a.csv", content)) == expected
    assert ("line 2: the quote" in caplog.text) == told


@pytest.mark.parametrize(
    ("name", "content", "lines"),
    [
        ("a.jsonl", b'{"text": "cut\n{"text": "a"}\n{"text": "b",\n{"text": "c"}\n', [1, 3]),
        (
            "a.jsonl",
            b'{"text": "a"}\n7\n{"id": 1}\n{"text": []}\n{"text": "c"}\n{"te',
            [2, 3, 4, 6],
        ),
        ("a.jsonl", '{"text": "a", "x": "éé"}\n'.encode() + b'"\xff"\n\0\n"c"\n', [2, 3]),
        ("a.csv", b'id,text\n1,a\n2,b,b\n3,"b\n4,c\n', [3, 4]),
    ],
)
def test_each_bad_row_is_reported_and_the_others_are_read(save, name, content, lines):
    path, errors = save(name, content), []
    assert texts(path, bad_row=errors.append) == ["a", "c"]
    assert [error.line for error in errors] == lines
    with pytest.raises(InputError, match=f"line {lines[0]}: "):
        texts(path)


def test_a_record_of_several_lines_is_never_skipped_in_part(save):
    with pytest.raises(InputError, match=r"line 3: .*in the record from line 1"):
        texts(save("a.json", '{\n "text": "a",\n "b": oops\n}\n'), bad_row=print)


def test_the_markers_and_partitions_of_a_data_set(save, tmp_path, caplog):
    for name in "_metadata", "_temporary/0/part.txt", ".part.crc", "Thumbs.db":
        save(name, "x")
    path = save("shop=a%2Fb/day=__HIVE_DEFAULT_PARTITION__/part.txt", "one")
    assert (visible_files(tmp_path), caplog.text) == ([path], "")
    assert next(read_texts(path, folder=tmp_path)).fields == {
        "text": "one",
        "shop": "a/b",
        "day": None,
    }
    save("_mine.txt", "x")
    assert visible_files(tmp_path) == [path] and "'_mine.txt' starts with _" in caplog.text


@pytest.mark.extra
def test_nanoseconds_are_kept(tmp_path):
    pa = pytest.importorskip("pyarrow", reason="needs the parquet extra")
    moment, fine = 1_000_000_007, pa.timestamp("ns", "UTC")
    columns = {
        "text": ["a"],
        "at": pa.array([moment], fine),
        "seen": pa.array([[{"at": moment}, None]], pa.list_(pa.struct({"at": fine}))),
        "took": pa.array([moment], pa.duration("ns")),
    }
    pytest.importorskip("pyarrow.parquet").write_table(pa.table(columns), tmp_path / "a.parquet")
    at = "1970-01-01T00:00:01.000000007+00:00"
    expected = {"text": "a", "at": at, "seen": [{"at": at}, None], "took": "0:00:01.000000007"}
    assert next(read_texts(tmp_path / "a.parquet")).fields == expected
