"""Compressed files, archives, workbooks and encodings, for text to tag and for labels."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from xopen import xopen

from spacy_crf_products._files import open_output, open_text, unpacking, workbook
from spacy_crf_products._tables import read_json
from spacy_crf_products.corpora.texts import read_texts
from spacy_crf_products.errors import InputError, SettingError

GALAXY = [("Galaxy S3", "PRODUCT")]


def zstd(data):
    stream = io.BytesIO()
    with xopen(stream, "wb", format="zst", threads=0) as packed:
        packed.write(data)
    return stream.getvalue()


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (data if isinstance(data, dict) else {"inner": data}).items():
            archive.writestr(name, content)
    return stream.getvalue()


def excel(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()  # its own first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def texts(path, **options):
    return [item.text for item in read_texts(path, **options)]


def content(path, *options):
    with open_text(path, *options) as stream:
        return stream.read()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_the_content_tells_how_a_file_is_packed(save, load, samples, pack):
    assert texts(save("a.gz", pack(b'{"text": "one"}\n{"text": "two"}\n'))) == ["one", "two"]
    assert content(save("b", pack(b"whole"))) == "whole"
    for name in "two.conll", "studio.json", "mentions.csv":
        assert load(save("c", pack(samples[name][1].encode()))).ents == GALAXY


def test_a_download_that_is_named_as_packed_and_is_not(save):
    assert texts(save("a.csv.gz", "id,body\n1,one\n")) == ["one"]


@pytest.mark.parametrize("ending", [".gz", ".bz2", ".xz", ".zst"])
def test_output_is_compressed_as_its_name_says(tmp_path, ending):
    with open_output(tmp_path / f"a{ending}") as stream:
        stream.write(b"line\n" * 1000)
    assert (tmp_path / f"a{ending}").stat().st_size < 500
    assert content(tmp_path / f"a{ending}") == "line\n" * 1000


@pytest.mark.parametrize("pack", PACKERS)
def test_a_file_that_is_cut_short_or_grows_out_of_bounds_is_refused(save, monkeypatch, pack):
    with pytest.raises(InputError, match="cut short"):
        texts(save("a", pack(str(list(range(999))).encode())[:-30]))
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", 1_000_000)
    with pytest.raises(InputError, match="unpacks to over 1,000,000 bytes"):
        next(read_texts(save("a", pack(b"ab\n" * 1_000_000))))
    varied = "".join(f"{i * i}\n" for i in range(100_000))
    assert content(save("a", pack(varied.encode()))) == varied


def test_an_archive_is_a_folder(save, load, caplog):
    files = {"b/posts.csv": "id,body\n1,two\n", "a.txt": "one\n", "__MACOSX/._a.txt": "\0"}
    path = save("a.zip", zipped(files))
    assert next(read_texts(path)).path == str(path / "a.txt")
    assert texts(path) == ["one", "two"]
    with pytest.raises(InputError, match=r"a\.zip.c\.jsonl, line 1"):
        texts(save("a.zip", zipped(files | {"c.jsonl": "{"})))
    texts(save("a.zip", zipped({"d.txt": b"caf\xe9"})))
    assert caplog.messages[0].startswith(f"{path / 'd.txt'}: not Unicode")
    brat = {"p.txt": "my Galaxy S3", "p.ann": "T1\tPRODUCT 2 12\t Galaxy S3\n"}
    found = load(save("b.zip", zipped(brat)))
    assert (found.ents, found.problems[0].path) == (GALAXY, str(path.parent / "b.zip/p.ann"))
    with pytest.raises(InputError, match="a Word document"):
        texts(save("c.docx", zipped({"word/document.xml": ""})))


def test_a_workbook_is_a_table(save, load, caplog):
    day, text = datetime.date(2024, 3, 1), 'a 27" screen,\n"wide"\tand flat'
    rows = [["Reviews"], [], ["No", "Day", "Body"], [7, day, text, "seen"], [8.5, None, "ok"]]
    first, second = read_texts(save("a.xlsx", excel(Posts=rows)))
    assert first.fields == {"No": "7", "Day": "2024-03-01", "Body": text, "column_4": "seen"}
    assert (second.text, second.fields["No"], caplog.text) == ("ok", "8.5", "")
    labels = [["text", "start", "end", "label"], ["my Galaxy S3", 3, 12, "PRODUCT"]]
    assert load(save("b.xlsx", excel(Notes=[["x"]], Labels=labels))).ents == GALAXY
    assert caplog.text.count("read the sheet 'Labels' and not 'Notes'") == 1


def test_a_workbook_that_unpacks_past_the_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK", 100_000)
    far = [["text"], *[{"XFD": 1}] * 5]  # small as XML
    for rows in far, [["text"], *[[f"{i}" * 30_000] for i in range(5)]]:
        with pytest.raises(InputError, match="workbook unpacks to over"):
            texts(save("a.xlsx", excel(Posts=rows)))


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_any_unicode_file_reads_back(save, text, encoding):
    assert content(save("a", text.encode(encoding))) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["5 €", "café", "“a”", "½ ¾ °±²", "charset=cp1252 é"])
def test_short_files_and_the_notice_of_their_encoding(save, caplog, text, encoding):
    path = save("a", text.encode(encoding))
    assert content(path) == content(path) == text
    assert caplog.text.count("read as Windows-1252") == (encoding == "cp1252")


def test_utf16_is_read_wherever_a_block_ends(save):
    for shift in range(4):
        text = "x" * shift + "😊😀\n" * 15_000
        assert content(save("a", text.encode("utf-16"))) == text


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("cp1250", "zażółć {{S3}}"), ("shift_jis", "壊れた {{S3}}"), ("cp1251", "сломался {{S3}}")],
)
def test_a_named_encoding(save, load, caplog, encoding, text):
    path = save("a.txt", text.encode(encoding))
    assert texts(path, encoding=encoding) == [text]
    assert load(path, encoding=encoding).texts == [text.replace("{{S3}}", "S3")]
    assert not caplog.text
    with pytest.raises(SettingError, match="no encoding 'latin-99'"):
        texts(path, encoding="latin-99")


def test_a_json_list_keeps_what_python_writes(save):
    path = save("a", '[\n{"a": NaN, "b": "x\\ud83d y"},\n{"c": 123456789012345678901234}]')
    (line, first), second = read_json(path)
    assert (line, first["b"], str(first["a"])) == (2, "x\ud83d y", "nan")
    assert second == (3, {"c": 123456789012345678901234})
