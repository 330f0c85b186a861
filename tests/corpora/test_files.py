import csv
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products._files import decoding, open_output, open_text, read_lines
from spacy_crf_products._tables import json_records, json_values, read_json, read_table
from spacy_crf_products.errors import InputError

TEXT = "Citroën “C4” – 5 €\r\nsecond\rthird\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def text_of(path):
    with open_text(path) as stream:
        return stream.read()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_keep_the_text_and_its_line_ends(save, encoding, pack):
    text = "plain\n" * 30_000 + TEXT * 9000  # the first accent comes late
    assert text_of(save("a", pack(text.encode(encoding)))) == text


def test_utf8_without_any_ascii_is_not_cut_inside_a_character(save):
    assert text_of(save("a", "語" * 400_000)) == "語" * 400_000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "Excel"),
        (b"PAR1\x15\x04", "a Parquet file"),
        (b"ARROW1\0\0", "an Arrow or Feather file"),
        (b"one\ntwo and more\x00text after it, so not UTF-16", "line 2: found a NUL"),
        ("é é é\n".encode() + b"\xe9\n", "line 2: byte 0xe9"),
        ("ok\nпривет".encode("cp1251"), "line 2: the text is neither"),
        (gzip.compress(b"text" * 100)[:-6], "cut short"),
        ("abc".encode("utf-16")[:-1], "middle of a character"),
    ],
)
def test_what_is_not_text_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(InputError, match=cause):
        text_of(save("a", content))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        text_of(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        text_of(tmp_path)


def test_limits(save, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINE", 100)
    monkeypatch.setattr(json_values, "MAX_RECORD", 100_000)
    with pytest.raises(InputError, match="line 2: the line has over 100"):
        list(read_lines(save("a", "ok\n" + "x" * 500)))
    with pytest.raises(InputError, match="the record has over"):
        list(read_json(save("a", '{"a": "' + "x" * 500_000 + '"}')))
    for depth in 150, 100_000:
        with pytest.raises(InputError, match="nested"):
            list(read_json(save("a", "[" * depth + "]" * depth)))


def test_a_failed_write_leaves_the_old_file_and_no_other(save, tmp_path):
    path = save("out.gz", "old")
    with pytest.raises(KeyboardInterrupt), open_output(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("wanted", [(), ("name", "title")])
@pytest.mark.parametrize(
    "content",
    [
        'name,list price\nCivic,"1,5"\nPS3,2\n',
        "NAME;List Price\r\nCivic;1,5\r\n;\r\n\r\nPS3;2\r\n",
        "Our parts;\n;\nName;List-Price\nCivic;1,5\nPS3;2\n",
        "Our parts, 2024\n\nName\tList price\nCivic\t1,5\nPS3\t2",
        "```csv\nname;list price\nCivic;1,5\nPS3;2\n```\n",
        "sep=|\nname|list_price\nCivic|1,5\nname|list_price\nPS3|2\n",
        'name, list price\rCivic, "1,5"\rPS3, 2\r',
    ],
)
def test_tables_as_people_save_them(save, content, wanted):
    assert [row for _, row in read_table(save("a.csv", content), wanted)] == [
        {"name": "Civic", "list_price": "1,5"},
        {"name": "PS3", "list_price": "2"},
    ]


def test_quotes_and_commas_that_are_text(save):
    rows = read_table(save("a", 'name\tsize\n"Big" TV\t55"\n"open\t1\nlast\t2\n'))
    assert [(line, row["name"]) for line, row in rows] == [
        (2, '"Big" TV'),
        (3, '"open'),
        (4, "last"),
    ]
    rows = read_table(save("a", 'text\nyes, please\n"no, thanks"\n'), ["text"])
    assert [row["text"] for _, row in rows] == ["yes, please", "no, thanks"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,n\na,1\nb,c,2\n", "line 3: the row has 3 cells"),
        ('name,n\na,1\n"b,2\nc,3\n', "line 3: a quoted cell"),
        ("name,Name\na,b\n", "two columns"),
        ("model,n\na,1\n", "no column named name; the header has 'model', 'n'"),
    ],
)
def test_faulty_tables(save, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read_table(save("a", content), ["name"]))


@given(
    st.lists(
        st.lists(st.text('a ,;\t|"\r\n', max_size=6).map("x{}".format), min_size=2, max_size=2)
    ),
    st.sampled_from(",;\t|"),
)
def test_tables_agree_with_the_csv_module(tmp_path, rows, delimiter):
    with open(tmp_path / "a", "w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows([["name", "note"], *rows])
    assert [list(row.values()) for _, row in read_table(tmp_path / "a", ["name"])] == rows


_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats(allow_nan=False) | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@given(
    st.lists(st.dictionaries(st.text(), _VALUES, max_size=3) | st.floats(0, 1e30)),
    st.integers(2, 9),
)
def test_json_streams_whatever_the_block_size(monkeypatch, records, block):
    monkeypatch.setattr(json_values, "_BLOCK", block)
    lines = "\n\n".join(map(json.dumps, records))
    for text in json.dumps(records), json.dumps(records, indent=1), lines:
        found = list(json_records(io.StringIO(text), "a"))
        assert [value for _, value in found] == records
    assert [line for line, _ in found] == list(range(1, 2 * len(records), 2))


def test_faulty_json_names_its_line(save):
    with pytest.raises(InputError, match="line 2: invalid JSON"):
        list(read_json(save("a", '{"a": 1}\n{"a": oops}\n{"a": 3}\n')))
    with pytest.raises(InputError, match="ends before"):
        list(read_json(save("a", '[{"a": 1},\n')))


@pytest.mark.parametrize("length", [2**16 - 2, 2**16 - 1, 2**16])
def test_a_windows_line_end_at_a_blocks_end_counts_once(length):
    lines = json.dumps({"a": "x" * (length - 9)}) + '\r\n{"a": 1}\r\n'
    records = json_values.json_records(io.StringIO(lines, newline=""), "a.jsonl")
    assert [line for line, _ in records] == [1, 2]
