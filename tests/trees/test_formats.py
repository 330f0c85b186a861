import json
from itertools import pairwise

import pytest

from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.cli import main
from spacy_crf_products.corpora import load_docs, read_records
from spacy_crf_products.errors import InputError

KEY = "entity_tree"
TEXT = "my Acme Orb, sold"
NODES = [("PRODUCT", "Acme Orb"), ("BRAND", "Acme"), ("LINE", "Orb")]
TAGGED = "my <PRODUCT><BRAND>Acme</BRAND> <LINE>Orb</LINE></PRODUCT>, sold"
SPANS = [[3, 7, "BRAND"], [3, 11, "PRODUCT"], [8, 11, "LINE"]]
HIPE = """TOKEN NE-COARSE-LIT NE-COARSE-METO NE-FINE-LIT NE-FINE-METO NE-FINE-COMP NE-NESTED MISC
my O O O O O O _
Acme B-prod B-org B-PRODUCT B-org.ent B-BRAND O _
Orb I-prod O I-PRODUCT O O B-LINE NoSpaceAfter
, O O O O O O _
sold O O O O O O _
""".replace(" ", "\t")
FILES = {
    "a.txt": TAGGED,
    "a.csv": f'entry,source\r\n"{TAGGED}",shop\r\n',
    "semicolons.csv": f"7;{TAGGED}\n8;{TAGGED}",
    "two-lines.csv": f'"{TAGGED}","a\nshop"\n"{TAGGED}",b',
    "padded.csv": f'"{TAGGED}", "shop"',
    "hipe.tsv": HIPE,
    "a.conll": "my O O\nAcme B-PRODUCT B-BRAND\nOrb I-PRODUCT B-LINE\n, O O\nsold O O\n",
    "a.jsonl": json.dumps({"text": TEXT, "ents": SPANS}),
    "doccano.jsonl": json.dumps({"text": TEXT, "label": SPANS}),
    "b.ann": "".join(f"T{a}{b}\t{label} {a} {b}\t{TEXT[a:b]}\n" for a, b, label in SPANS),
}


def read(tmp_path, name, content, **options):
    (tmp_path / name).write_text(content, newline="")
    (tmp_path / "b.txt").write_text(TEXT)
    problems = []
    docs = load_docs(
        tmp_path / name, blank_pipeline(), nested=True, report=problems.append, **options
    )
    return docs[0], problems


def labelled(spans):
    return [(span.label_, span.text) for span in spans]


@pytest.mark.parametrize("name", FILES)
def test_nested_formats(tmp_path, name):
    doc, problems = read(tmp_path, name, FILES[name])
    assert doc.text.replace(" ,", ",") == TEXT
    assert labelled(doc.spans[KEY]) == NODES and labelled(doc.ents) == NODES[:1]
    assert [problem.kind for problem in problems] == ["header"] * (name == "a.csv")


def test_escapes_and_undoubled_quotes(tmp_path):
    rows = ['"<PER>d&apos;Arc</PER>, &lt;3", "x"', '"<PER>A</PER>, "the best", says B", "y"']
    (tmp_path / "a.csv").write_text("\n".join(rows))
    first, second = read_records(tmp_path / "a.csv")
    assert first.text == "d'Arc, <3" and first.spans[0][:3] == (0, 5, "PER")
    assert second.text == 'A, "the best", says B' and second.fields == {"column_2": "y"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("<AA>a <BB>b</AA> c</BB>", "<AA> closes while <BB> is open, so they cross"),
        ("<AA>a", "<AA> is never closed"),
        ("a</AA>", "</AA> closes nothing"),
        ('<AA kind="x">a</AA>', "has attributes"),
        (
            "".join(f"<A{i}>" for i in range(40))
            + "a"
            + "".join(f"</A{39 - i}>" for i in range(40)),
            "deep",
        ),
    ],
)
def test_faulty_tags(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"a.txt, line 2: .*{cause}"):
        read(tmp_path, "a.txt", f"{TAGGED}\n{line}")


def test_crossing_spans(tmp_path):
    content = json.dumps({"text": TEXT, "ents": [*SPANS, [0, 7, "OWNER"]]})
    doc, (problem,) = read(tmp_path, "a.jsonl", content)
    assert "line 1: crossing: OWNER 'my Acme' at 0-7 crosses PRODUCT 'Acme Orb'" in str(problem)
    assert labelled(doc.spans[KEY]) == NODES and [t.ent_iob for t in doc] == [0, 3, 1, 2, 2]
    doc, _ = read(tmp_path, "a.jsonl", content, on_problem="unknown")
    assert not doc.spans[KEY] and [t.ent_iob for t in doc] == [0, 0, 0, 2, 2]
    with pytest.raises(InputError, match="crossing"):
        read(tmp_path, "a.jsonl", content, on_problem="error")


def test_convert_keeps_the_trees_or_refuses(tmp_path, example, capsys):
    steps = [example, tmp_path / "a.spacy", tmp_path / "a.jsonl"]
    for source, target in pairwise(steps):
        assert not main(["convert", str(source), "--nested", "-o", str(target)])
    first, _, last = (load_docs(path, blank_pipeline(), nested=True) for path in steps)
    assert [labelled(d.spans[KEY]) for d in last] == [labelled(d.spans[KEY]) for d in first]
    assert main(["convert", str(example), "--nested", "-o", str(tmp_path / "a.conll")])
    assert "would lose the inner mentions" in capsys.readouterr().err


@pytest.mark.parametrize("config", ["tree", "papers/entity-trees"])
def test_train_tag_and_evaluate(tmp_path, example, capsys, config):
    model, report, gold = (str(tmp_path / name) for name in ("model", "report.html", "gold.txt"))
    arguments = [str(example), "--dev", str(example), "--lang", "en", "--config", config]
    assert not main(["train", *arguments, "-o", model])
    capsys.readouterr()
    text = "My Toyota Corolla just passed"
    assert not main(["tag", text, "--model", model, "--to", "jsonl"])
    (product,) = json.loads(capsys.readouterr().out)["tree"]
    assert [(part["label"], part["start"]) for part in product["children"]] == [
        ("BRAND", 3),
        ("LINE", 10),
    ]
    assert 0 < product["children"][0]["confidence"] <= 1
    assert not main(["tag", text, "--model", model, "--to", "text"])
    assert capsys.readouterr().out.splitlines()[2].startswith("    BRAND ")

    line = "My <PRODUCT><BRAND>Toyota</BRAND> <MODEL>Corolla</MODEL></PRODUCT> just passed"
    (tmp_path / "gold.txt").write_text(f"{line} <X><Y>&lt;i></Y></X>")
    assert not main(["evaluate", model, gold, "--spans-key", KEY, "--report", report, "--json"])
    assert json.loads(capsys.readouterr().out)["slot_errors"]["counts"]["label"] == 1
    trees = (
        (tmp_path / "report.html").read_text("utf-8").split('id="trees"')[1].split("</section>")[0]
    )
    assert '"node alone"><bdi>MODEL' in trees and '"node"><bdi>BRAND' in trees
    assert "&lt;i&gt;" in trees and "<i>" not in trees


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("path", "mentions"),
    [
        ("hipe2020/HIPE-2022-v2.1-hipe2020-dev-de.tsv", 1242 + 468 + 67),
        ("soduco-directories/41-ner_ref_from_pero/gold.csv", 41978),
    ],
)
def test_real_corpora(data_dir, path, mentions):
    records = list(read_records(data_dir / path, nested=True, report=lambda problem: None))
    assert sum(len(record.spans) + record.lost for record in records) == mentions
