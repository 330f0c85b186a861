import gzip
import json

import pytest

from spacy_crf_products.errors import InputError, SettingError
from spacy_crf_products.lexicon.files import Catalogue, read_catalogue, read_word_list

CSV = "id,name,brand,aliases\n007,Galaxy S3,Samsung,GT-i9300|S III\n8,Mégane,Renault,\n"
ROWS = [
    {"id": "007", "name": "Galaxy S3", "brand": "Samsung", "aliases": ["GT-i9300", "S III"]},
    {"ID": 8, "Name": "Mégane", "Brand": "Renault", "aliases": None},
]
EXPECTED = Catalogue(
    ["007", "8"], ["Galaxy S3", "Mégane"], ["Samsung", "Renault"], [("GT-i9300", "S III"), ()]
)


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.csv", CSV),
        ("c.csv", CSV.encode("cp1252")),
        ("c.csv", ("Our range\r\n\r\n" + CSV.replace(",", ";")).encode("utf-8-sig")),
        ("c.txt", CSV.replace(",", "\t").encode("utf-16")),
        ("c.csv.gz", gzip.compress(CSV.encode(), mtime=0)),
        ("c.csv", CSV.replace("GT-i9300|S III", '"[""GT-i9300"", ""S III""]"')),
        ("c.json", json.dumps(ROWS, indent=1)),
        ("c.json", json.dumps({"products": ROWS})),
        ("c", "\n".join(map(json.dumps, ROWS))),
    ],
)
def test_every_form_gives_the_same_catalogue(tmp_path, name, content):
    assert read_catalogue(write(tmp_path, name, content), with_ids=True) == EXPECTED


def test_columns_by_setting(tmp_path):
    path = write(tmp_path, "c.csv", CSV.replace("id,name,brand,aliases", "SKU,Long Title,By,aka"))
    columns = {"id": "SKU", "name": "Long Title", "brand": "By", "aliases": "aka"}
    assert read_catalogue(path, columns, with_ids=True) == EXPECTED
    with pytest.raises(InputError, match="no column named 'firm'"):
        read_catalogue(path, columns | {"brand": "firm"})
    with pytest.raises(SettingError, match="'title'"):
        read_catalogue(path, {"title": "name"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,name\n1,A1\n2,B2\n1,C3\n", "line 4: duplicate id '1', first used on line 2"),
        ("id,name\n1,A1\n2, \n", "line 3: the name of id '2' is empty"),
        ("id,name\n1,---\n", "line 2: .*without a letter or digit"),
        ("id,name\n,A1\n", "line 2: the id of 'A1' is empty"),
        ("id,label\n1,A1\n", "no column named 'name' .* among 'id', 'label'.*columns"),
        ('{"id": 1, "name": "A1"}\n{"name": "B2"}', "line 2: found no column named 'id'"),
        ("id,name\n", "holds no names"),
        ("", "holds no names"),
        ('{"id": 1, "name": {"en": "A1"}}', "should be text"),
        (b"PK\x03\x04abc", "Excel"),
    ],
)
def test_a_bad_catalogue_is_named_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"c.csv.*{message}"):
        read_catalogue(write(tmp_path, "c.csv", content), with_ids=True)


def test_a_folder_without_ids(tmp_path):
    write(tmp_path, "README.md", "Not a product")
    write(tmp_path, "a.csv", "year,make,model\n1999,Acura,CL\n1999,Acura,\n")
    write(tmp_path, "b.txt", "# a comment\nCase, for Nexus 4\n\n")
    with pytest.warns(UserWarning, match="a.csv, line 3: skipped 1 row"):
        catalogue = read_catalogue(tmp_path)
    assert [catalogue.full_name(0), *catalogue.names[1:]] == ["Acura CL", "Case, for Nexus 4"]


def test_word_lists(tmp_path):
    plain = write(tmp_path, "plain.txt", " Škoda \r\nE=MC\r\nKia\r\nŠkoda\r\n".encode("utf-16"))
    assert read_word_list(plain, ["BRANDNAME"]) == ["Škoda", "E=MC", "Kia"]
    typed = write(tmp_path, "d.dat", "#A\\ B=Type\nSalt\\ %26\\ Sea=BRANDNAME\ntree=ENCOMMONWORD\n")
    assert read_word_list(typed, ["BRANDNAME"]) == ["Salt & Sea"]
    assert read_word_list(typed) == ["Salt & Sea", "tree"]
    with pytest.raises(InputError, match="no entry of type SHOP"):
        read_word_list(typed, ["SHOP"])
    with pytest.raises(InputError, match="no such file"):
        read_word_list(tmp_path / "absent.txt")
    with pytest.raises(InputError, match="holds no names"):
        read_word_list(write(tmp_path, "empty.txt", "\n \n"))
