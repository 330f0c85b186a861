import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_crf_products.errors import InputError
from spacy_crf_products.features.crfpp import format_templates, read_templates
from spacy_crf_products.features.templates import Atom, Template

KNOWN = ["word", "TAG", "affix.prefix2", "affix.suffix2"]
HEADER = "# column 0 = word\n# column 1 = TAG\n"


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, encoding="utf8"):
        (tmp_path / "t.txt").write_bytes(text.encode(encoding))
        return read_templates(tmp_path / "t.txt", KNOWN, columns)

    return read


@pytest.mark.parametrize("encoding", ["utf8", "utf-8-sig", "utf-16"])
def test_each_kind_of_line(read, encoding):
    lines = [
        "U",
        "  U01:%x[-2,0]  ",
        "U02:%x[1,1]/%x[0,0]",
        "",
        "# U03:%x[0,7]",
        'U04:%x[0,0]/%x[-1,1]!="%x[0,9]/\\""',
        "B05:%x[0,1]",
        "*:Pos 1=%x[ +1, 1]",
        "B",
    ]
    assert read(HEADER + "\r\n".join(lines), encoding=encoding) == [
        "word[-2]",
        "word[0] & TAG[1]",
        'TAG[-1]!="%x[0,9]/\\"" & word[0]',
        "edge: TAG[0]",
        "TAG[1]",
        "edge: TAG[1]",
    ]


def test_given_columns_replace_the_header(read):
    assert read(HEADER + "U:%x[0,0]", ["affix.suffix2"]) == ["affix.suffix2[0]"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('U:%m[0,0,"^.?"]', "the macro %m"),
        ('U:%t[0,0,"\\u"]', "the macro %t"),
        ("U:%x[0,0]/%X[1,0]", "the macro %X"),
        ("U:%y[0,0]", "the macro %y"),
        ("U:%x[0]", "cannot read %x"),
        ("U:%x[0,0", "cannot read %x"),
        ("U:x[0,0]", "has no macro"),
        ("U:%x[0,2]", "what column 2 is"),
        ("U:%x[17,0]", "within 16 tokens"),
        ("U:%x[0,0]==the", "double quotes"),
        ("word[-1] & word[0]", "expected a template"),
        ("Unigram templates", "expected a template"),
        ("# column 1 = word", "already TAG"),
    ],
)
def test_a_bad_line_is_named(read, line, cause):
    with pytest.raises(InputError, match=rf"t\.txt, line 3: .*{cause}"):
        read(HEADER + line)


def test_an_unknown_column_and_an_empty_file_are_refused(read):
    with pytest.raises(InputError, match="no featurizer gives 'chunk'"):
        read("U:%x[0,0]", ["chunk"])
    with pytest.raises(InputError, match="no template"):
        read(HEADER)


def test_lines_of_one_name_draw_a_warning(read):
    with pytest.warns(UserWarning, match="lines 3 and 4"):
        assert read(HEADER + "U:%x[-1,0]\nU:%x[1,0]") == ["word[-1]", "word[1]"]


places = st.integers(-16, 16), st.sampled_from(KNOWN)
atoms = st.builds(Atom, *places, st.just(""), st.just("")) | st.builds(
    Atom, *places, st.sampled_from(["==", "!="]), st.text('%x[],/"\\#& \n\r\u2028é0', max_size=8)
)
conjunctions = st.sets(atoms, min_size=1, max_size=4).map(lambda chosen: tuple(sorted(chosen)))


@given(st.lists(st.builds(Template, conjunctions, st.booleans()), unique=True, max_size=5))
def test_what_is_written_reads_back(tmp_path_factory, templates):
    path = tmp_path_factory.mktemp("written") / "t.txt"
    path.write_text(format_templates({t: str(t) for t in templates}), "utf8")
    assert read_templates(path, KNOWN) == list(map(str, templates))


def test_a_file_names_token_attributes_and_loading_does_not_read_it(trained, tmp_path):
    path = tmp_path / "t.txt"
    path.write_text("# column 0 = TAG\nU0:%x[0,0]\nB1:%x[0,0]\n")
    vocab = spacy.blank("en").vocab
    docs = [Doc(vocab, ["a", "a"], tags=["N", "V"], ents=["B-X", "O"])]
    docs += [Doc(vocab, ["a", "a"], tags=["V", "N"], ents=["O", "B-X"])]
    trained(docs, {"template_file": str(path)}).to_disk(tmp_path / "model")
    path.write_text("no longer a template")
    nlp = spacy.load(tmp_path / "model")
    doc = nlp(Doc(nlp.vocab, ["b", "c", "d"], tags=["V", "N", "V"]))
    assert [ent.text for ent in doc.ents] == ["c"]


@pytest.mark.corpus
def test_the_files_that_come_with_crfpp_and_wapiti(data_dir):
    def read(name):
        return read_templates(data_dir / "formats" / name, KNOWN, KNOWN[:3])

    assert len(read("crfpp/chunking.template")) == 19
    assert read("crfpp/JapaneseNE.template")[-1] == "TAG[0] & affix.prefix2[0]"
    assert len(read("wapiti/pattern.txt")) == 16
    with pytest.raises(InputError, match="line 5: the macro %X"):
        read("wapiti/chpattern.txt")
