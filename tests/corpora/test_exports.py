"""Exports of labelling tools teach what their annotators meant."""

import csv
import io
import json

import pytest

from spacy_crf_products.corpora import read_records
from spacy_crf_products.errors import InputError

TEXT = "my PS3 or Wii died"
PS3, WII = ("PS3", "P"), ("Wii", "P")


def span(word, text=TEXT, **more):
    return {"start": text.index(word), "end": text.index(word) + len(word), **more}


def region(word, text=TEXT):
    return span(word, text) | {"text": word, "labels": ["P"]}


def doccano(labelled):
    return [
        {"id": i, "text": f"{TEXT} {i}", "label": [[3, 6, "P"]] * int(mark)}
        for i, mark in enumerate(labelled)
    ]


@pytest.mark.parametrize(
    ("labelled", "notice"),
    [
        ("111000", "the last 3 of 6"),
        ("110" * 20 + "0" * 9, "the last 10 of 69"),
        ("100" * 20, None),
        ("1111110", None),
    ],
)
def test_an_export_that_ends_in_unopened_texts(save, load, labelled, notice):
    found = load(save("a.jsonl", doccano(labelled)))
    assert len(found.docs) == len(labelled)
    assert [notice in p.detail and "approved" in p.action for p in found.problems] == [True] * bool(
        notice
    )


def test_the_files_of_doccano_members_are_pooled(save, load, tmp_path):
    paths = [save(f"{m}.jsonl", doccano(m)) for m in ("00000", "11000", "01110")]
    for given in tmp_path, paths:
        found = load(given)
        assert [len(doc.ents) for doc in found.docs] == [1, 1, 1, 1, 0]
        assert not found.problems
    assert load(save("joined", doccano("10") + doccano("01"))).kinds == ["copies disagree"]


@pytest.mark.parametrize("empty", ["", "\ufeff\r\n"])
def test_empty_brat_files_are_named(save, load, tmp_path, empty):
    for name, labels in ("a", "T1\tP 3 6\tPS3\n"), ("b", empty):
        save(f"{name}.txt", f"{TEXT} {name}")
        save(f"{name}.ann", labels)
    assert [p.detail for p in load(tmp_path).problems] == ["1 of 2 .ann files are empty (b.ann)"]


def test_the_folders_of_brat_annotators_are_pooled(save, load, tmp_path):
    ps3, wii = "T1\tP 3 6\tPS3\n", "T1\tP 10 13\tWii\n"
    for name, text, labels in ("kim", TEXT, ps3), ("lee", TEXT, wii), ("more", "my PS3", ps3):
        save(f"{name}/a.txt", text)
        save(f"{name}/a.ann", labels)
    found = load(tmp_path)
    assert (found.texts, found.ents) == ([TEXT, "my PS3"], [PS3, WII, PS3])
    assert found.kinds == ["several annotations"]


def test_dataturks_items_that_are_marked_as_unsound(save, load):
    marks = [{"status": "done"}, {"status": "skipped"}, {"evaluation": "INCORRECT"}]
    marked = [{"label": ["P"], "points": [{"start": 3, "end": 5}]}]
    found = load(save("a", [{"content": TEXT, "annotation": marked, "metadata": m} for m in marks]))
    assert (found.ents, found.kinds) == ([PS3], ["ignored"] * 2)


def test_cprod1_mentions_that_are_faulty_or_missing(save, load):
    path = save("a-text.json", [{"TextItem": {"t1": TEXT.split()}}])
    save("a-mentions.csv", "id,documents\nt1:1-1,0\nt1:3,0\nt2:0-0,0\n")
    with pytest.raises(InputError, match=r"mentions.csv, line 3: .*--skip-bad-rows"):
        load(path)
    found = load(path, skip_bad_rows=True)
    assert (found.ents, [p.line for p in found.problems]) == ([("PS3", "PRODUCT")], [3, 4])
    save("a-mentions.csv", "id,documents\n")
    assert load(path).kinds == ["perhaps unfinished"]


def prodigy(view, answer, *words, text=TEXT):
    spans = [span(word, label="P") for word in words]
    return {
        "text": text,
        "_input_hash": len(text),
        "_view_id": view,
        "answer": answer,
        "spans": spans,
    }


def test_prodigy_views(save, load):
    tasks = [
        prodigy("ner_manual", "reject", "PS3"),
        prodigy("review", "reject", "PS3") | {"view_id": "ner_manual"},
        prodigy("classification", "accept", "PS3"),
        {"text": TEXT, "_view_id": "blocks", "answer": "accept"},
        {"text": TEXT, "_input_hash": 1},
        prodigy("spans_manual", "accept", text="nothing here"),
    ]
    found = load(save("a.jsonl", tasks))
    assert (found.texts, found.unknown, found.kinds) == (["nothing here"], [], ["ignored"] * 5)


def test_prodigy_answers_about_one_text_are_merged(save, load):
    answers = [("accept", "died"), ("accept", "PS3"), ("reject", "died"), ("accept", "Wii")]
    tasks = [prodigy("ner", *answer) for answer in answers]
    tasks[1]["_input_hash"] *= 1.0  # as after a trip through pandas
    found = load(save("a.jsonl", tasks))
    assert (found.texts, found.ents, found.unknown) == ([TEXT], [PS3, WII], ["my", "or", "died"])
    assert [s.text for s in found.docs[0].spans["incorrect_spans"]] == ["died"]
    found = load(save("b.jsonl", [prodigy("ner_manual", "accept", w) for w in ("Wii", "PS3")]))
    assert (found.ents, found.unknown, found.kinds) == ([PS3, WII], [], ["several annotations"])


def test_prodigy_answers_that_lack_a_view_or_a_hash(save, load):
    tasks = [prodigy("ner", "accept", word) | {"_input_hash": None} for word in ("PS3", "Wii")]
    found = load(save("a.jsonl", [*tasks, {"text": "a Wii", "label": "GLAD", "answer": "accept"}]))
    assert (found.texts, found.ents, found.kinds) == ([TEXT], [PS3, WII], ["ignored"])


def test_label_studio_takes_the_newest_annotation_in_each_layout(save, load):
    made = [("2025-02-09", [region("PS3"), region("Wii")]), ("2025-02-01", [region("PS3")])]
    full = [{"created_at": day, "result": [{"value": r} for r in marked]} for day, marked in made]
    short = [
        {"id": 1, "post": TEXT, "annotation_id": i, "created_at": day, "label": marked}
        for i, (day, marked) in enumerate(made, 1)
    ]
    table = io.StringIO()
    csv.writer(table).writerows(
        [short[0], *((row | {"label": json.dumps(row["label"])}).values() for row in short)]
    )
    full = [{"data": {"post": TEXT}, "annotations": full}]
    for content in json.dumps(full), json.dumps(short), table.getvalue():
        found = load(save("a", content))
        assert (found.texts, found.ents) == ([TEXT], [PS3, WII])
        assert [p.action for p in found.problems] == ["took the newest"]


def task(data, *results):
    return {
        "data": data,
        "annotations": [{"result": [{"to_name": n, "value": v} for n, v in results]}],
    }


def test_label_studio_taxonomies(save, load):
    described = span("PS3", taxonomy=[["Consoles"]]) | {"text": "PS3"}
    marked = span("Wii", taxonomy=[["P", "Consoles"], ["P", "Toys"]]) | {"text": "Wii"}
    regions = [region("PS3"), described, marked]
    full = task({"text": TEXT}, *(("text", r) for r in regions))
    short = {"text": TEXT, "label": regions[:1], "kind": regions[1:]}
    for record in full, short:
        found = load(save("a.json", [record]))
        assert (found.ents, found.kinds) == ([PS3, WII], [])


def test_label_studio_fields_stay_apart(save, load):
    data = {"head": "PS3 wanted", "post": TEXT}
    title = region("PS3", data["head"])
    full = task(data, ("t1", title), ("t2", region("Wii")))
    for record in full, data | {"a": [title], "b": [region("Wii")]}:
        found = load(save("a.json", [record]))
        assert [(d.text, d.ents[0].text) for d in found.docs] == [
            ("PS3 wanted", "PS3"),
            (TEXT, "Wii"),
        ]
        assert found.kinds == ["several text fields"]
        assert load(save("a.json", [record]), text_field="post").ents == [WII]


def test_label_studio_projects_that_mark_no_text(save, load, tmp_path):
    classified = task({"text": "a Wii"}, ("text", {"choices": ["glad"]}))
    save("moods.json", [classified])
    path = save("names.json", [task({"text": TEXT}, ("text", region("PS3"))), classified])
    found = load(tmp_path)
    assert (found.texts, found.kinds) == ([TEXT, "a Wii"], ["ignored"])
    turn = {"start": "0", "end": "0", "startOffset": 3, "endOffset": 6, "paragraphlabels": ["P"]}
    save(path.name, [task({"chat": [{"text": TEXT}]}, ("chat", turn))])
    with pytest.raises(InputError, match="lies in <Paragraphs>"):
        load(path)


@pytest.mark.parametrize(
    "address", ["gs://bucket/posts/1.txt", "/data/upload/9/post-1.txt", "s3://b/my post.txt"]
)
def test_label_studio_texts_that_are_elsewhere(save, load, address):
    with pytest.raises(InputError, match="'doc' holds where the text is"):
        load(save("a.json", [task({"doc": address}, ("doc", span("PS3", labels=["P"])))]))


def test_offsets_slice_the_field_that_a_reader_takes(save, load):
    given = {"title": TEXT, "text": "something else"}
    (record,) = read_records(save("a", [given | {"label": [[3, 6, "P"]]}]), text_field="title")
    assert (record.text, record.fields) == (TEXT, {"input_text": "something else"})
    tagged = [given | {"ents": ents} for ents in ([], [span("PS3", label="P") | {"text": "PS3"}])]
    assert load(save("b", tagged)).texts == [TEXT, TEXT]


def test_webanno(save, load):
    header = [
        "#FORMAT=WebAnno TSV 3.3",
        "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue",
        "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value",
    ]
    rows = [
        "#Text=Hi",
        "1-1 0-2 Hi X _ _",
        "",
        "#Text=😊 Sony PS3\\_b or PS4s",
        "2-1 3-5 😊 X _ _",
        "2-2 6-10 Sony X *[1]|*[2] MY\\_P[1]|B[2]",
        "2-3 11-16 PS3\\_b X *[1] MY\\_P[1]",
        "2-4 17-19 or X * *",
        "2-5 20-24 PS4s X _ _",
        "2-5.1 20-23 PS4 _ * P",
    ]
    lines = header + [row if "#" in row else row.replace(" ", "\t") + "\t" for row in rows]
    first, second = read_records(save("a.tsv", "\n".join(lines)))
    assert (first.text, first.spans, second.text) == ("Hi", [], "😊 Sony PS3_b or PS4s")
    found = [(second.text[m.start : m.end], m.label) for m in second.spans]
    assert found == [("Sony PS3_b", "MY_P"), ("Sony", "B"), ("PS4", "P")]
    assert second.unknown == [(13, 15)]


def test_the_files_of_webanno_annotators_are_pooled(save, load, tmp_path):
    layout = "#FORMAT=WebAnno TSV 3.3\n#T_SP=a.B|c\n\n#Text=PS3\n1-1\t0-3\tPS3\t{}\n\n"
    for name, label in ("kim", "_"), ("lee", "P"), ("sam", "P"):
        save(f"a.txt/{name}.tsv", layout.format(label))
    save("b.txt/kim.tsv", layout.format("P") + "#Text=Wii\n2-1\t4-7\tWii\tP\n")
    found = load(tmp_path)
    assert (found.texts, found.ents, found.kinds) == (["PS3", "PS3", "Wii"], [PS3, PS3, WII], [])


def test_gliner_spans_must_lie_among_the_tokens(save, load):
    with pytest.raises(InputError, match="includes the end"):
        load(save("a", [{"tokenized_text": ["my", "PS3"], "ner": [[1, 2, "P"]]}]))


@pytest.mark.parametrize(
    ("content", "tool"),
    [
        ([{"id": 1, "result": [], "task": {"data": {"text": TEXT}}}], "Label Studio's target"),
        ([{"documentName": "a", "document": TEXT, "annotation": []}], "UBIAI"),
        ("File,Line,Begin Offset,End Offset,Type\na.txt,0,3,6,P\n", "Amazon Comprehend"),
        ([{"data_row": {}, "projects": {}}], "Labelbox"),
        ([{"fields": {"text": TEXT}, "responses": {}}], "Argilla"),
        ('<?xml version="1.0"?>\n<xmi:XMI xmlns:xmi="x">', "INCEpTION"),
    ],
)
def test_other_tools_are_refused_by_name(save, load, content, tool):
    with pytest.raises(InputError, match=f"an export of {tool}"):
        load(save("a", content))


@pytest.mark.parametrize("gap", ["\t", " "])
def test_structure_lines_in_a_column_file(save, load, gap):
    sentence = f"<s>\nPS3{gap}B-P\n<g/>\n<b>{gap}O\n</s>\n"
    head = '<?xml version="1.0"?>\n<!-- a note -->\n<doc id="1" by="x y">'
    path = save("a", f"{head}\n{sentence * 2}</doc>\n<doc>\n{sentence}</doc>\n")
    assert load(path).texts == ["PS3 <b>"] * 3
    assert [len(doc.ents) for doc in load(path, sentences=0).docs] == [2, 1]


def test_the_document_marks_of_conll_2012(save, load):
    found = load(save("a", "#begin document (a)\nmy O N\nPS3 B-P N\n\n#end document\n" * 2))
    assert (found.texts, found.ents, found.kinds) == (["my PS3"] * 2, [PS3] * 2, [])


@pytest.mark.parametrize(
    ("sound", "bad"),
    [
        ('{"text": "a PS3", "label": [[2, 5, "P"]]}\n', '{"text": "cut\n'),
        ('{"text": "a PS3", "spans": [{"start": 2, "end": 5, "label": "P"}]}\n', '{"spans": []}\n'),
        ('{"tokens": ["a", "PS3"], "tags": ["O", "B-P"]}\n', '{"tokens": ["a"], "tags": []}\n'),
        ("a <P1>PS3</P1>\n", "a <P1>PS3\n"),
        ("a {{PS3}}\n", "a {{PS3\n"),
        ("a\tO\nPS3\tB-P\n\n", "a\tO\nPS3\tB-P\nSlim\n\n"),
    ],
)
def test_bad_rows_of_labels_may_be_skipped(save, load, sound, bad):
    path = save("a", bad + sound * 2)
    with pytest.raises(InputError, match="--skip-bad-rows"):
        load(path)
    found = load(path, skip_bad_rows=True)
    assert (found.texts, len(found.ents), found.kinds) == (["a PS3"] * 2, 2, ["bad row"])
