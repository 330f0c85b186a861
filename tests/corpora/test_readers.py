import gzip
import json
import pickle
import zlib

import pytest
import spacy
import srsly
from spacy.tokens import DocBin, Span

from spacy_crf_products.corpora import read_records
from spacy_crf_products.corpora.formats import detect
from spacy_crf_products.corpora.readers import docbin
from spacy_crf_products.errors import InputError, SettingError

GALAXY = [("Galaxy S3", "PRODUCT")]


@pytest.mark.parametrize(
    "resave",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(f"\n{text}\n\n".encode("utf-8-sig")),
    ],
)
def test_every_format_is_detected_and_read(samples, save, load, resave):
    for name, (format, content) in samples.items():
        path = save("no-extension", resave(content))
        assert detect(path) == format, name
        found = load(path)
        assert (found.texts, found.ents) == (["my Galaxy S3 died"], GALAXY), name
        assert not found.problems and not found.unknown, name


@pytest.mark.parametrize(
    "tags",
    [
        "I-X I-X B-X O",
        "B-X I-X B-X O",
        "B-X L-X U-X O",
        "B-X E-X S-X O",
        "X-B X-I X-B O",
        "B_X I_X B_X O",
    ],
)
@pytest.mark.parametrize(
    "row", ["{w} {t}", "{t}\t{w}", "{i};{w};NN;{t}", '"{w}",{t}', "{w}   x  {t} "]
)
def test_conll_schemes_and_layouts(save, load, tags, row):
    lines = [
        row.format(i=i, w=w, t=t)
        for i, (w, t) in enumerate(zip(["aa", "bb", "cc", "dd"], tags.split()))
    ]
    assert load(save("a", "\n".join(lines))).ents == [("aa bb", "X"), ("cc", "X")]


def test_conll_comments_hashtags_and_spaces_in_tokens(save, load):
    found = load(
        save("a", "# id = 7\n# a note\n# O\n#ps3 B-P\nNew York B-L\nis -\n\nok O\n"),
        own_tokens=True,
    )
    assert [t.text for t in found.docs[0]] == ["#", "#ps3", "New York", "is"]
    assert (found.ents, found.unknown) == ([("#ps3", "P"), ("New York", "L")], ["is"])
    assert found.docs[0].user_data["id"] == "7"


@pytest.mark.parametrize("line", ["c\tB-X", "c\tN\tN\tB-X", "c\tN\tX-ray", "c\tN\t"])
def test_conll_stops_at_a_faulty_line(save, load, line):
    with pytest.raises(InputError, match="line 7: "):
        load(save("a", "a\tN\tO\nb\tN\tB-X\n" * 3 + line + "\n"))


def test_conll_documents_sentences_and_columns(save, load):
    path = save("a", ("-DOCSTART- x O\n\n" + "PS3 NN B-X\n. P O\n\n" * 3) * 2)
    assert [len(doc) for doc in load(path, sentences=2).docs] == [4, 2, 4, 2]
    doc = load(path, sentences=0, own_tokens=True, columns={"tag": 2}).docs[0]
    assert [s.text for s in doc.sents] == ["PS3 ."] * 3 and doc[0].tag_ == "NN"
    assert load(path, restore_spacing=True).texts[0] == "PS3."
    with pytest.raises(InputError, match="no column 9"):
        load(path, columns={"ner": 9})
    with pytest.raises(InputError, match="read as tag"):
        load(path, own_tokens=True, columns={"pos": 2})


def test_conll_with_a_header(save, load):
    content = 'Export\nSentence #,Word,Tag,Fine\ns1,PS3,B-X,B-Y\n,",",O,O\ns2,ok,O,O\n'
    found = load(save("a.csv", content))
    assert (found.texts, found.ents) == (["PS3 ,", "ok"], [("PS3", "X")])
    assert found.kinds == ["several tag columns"]
    assert load(save("a.csv", content), columns={"ner": "fine"}).ents == [("PS3", "Y")]


def test_conll_with_bare_labels_or_numbers(save, load):
    content = "my O\nGalaxy PRODUCT\nS3 PRODUCT\nhas O\ndied O\n"
    assert load(save("a", content)).ents == GALAXY
    numbered = save("b", "my 0\nGalaxy 1\nS3 2\n")
    assert load(numbered, format="conll", tag_names=["O", "B-PRODUCT", "I-PRODUCT"]).ents == GALAXY


def test_conllu_contractions_and_spacing(save, load):
    rows = [("1-2", "del", "_"), ("1", "de", "_"), ("2", "el", "_"), ("2.1", "es", "_")]
    rows += [("3", "Ibiza", "SpaceAfter=No|name=B-CAR"), ("4", ".", "_")]
    path = save("a", "".join(f"{i}\t{w}\t_\tX\t_\t_\t_\t_\t_\t{m}\n" for i, w, m in rows))
    found = load(path, own_tokens=True)
    assert (found.texts, found.ents) == (["del Ibiza."], [("Ibiza", "CAR")])
    assert found.docs[0][0].pos_ == "X"
    with pytest.raises(InputError, match="no word has an entity tag"):
        load(save("b", "1\ta\t_\tX\t_\t_\t0\troot\t_\t_\n"))


def test_cprod1(save, load):
    words = [
        "My",
        "(",
        "Galaxy",
        "S3",
        ")",
        "'s",
        '"',
        "ok",
        '"',
        "..",
        ".",
        "<s>",
        "",
        "A",
        "<P>",
        "B",
    ]
    path = save("dev-text.json", json.dumps({"TextItem": {"k": words}}))
    with pytest.raises(InputError, match="beside it"):
        load(path)
    save("dev-product-mentions.csv", "id,documents\nk:2-3,0\n")
    save("test-product-mentions.csv", "id,documents\nk:0-0,0\n")
    found = load(path)
    assert (found.texts, found.ents) == (['My (Galaxy S3)\'s "ok".. .\nA\n\nB'], GALAXY)
    assert found.docs[0].user_data["id"] == "k"
    own = load(path, own_tokens=True)
    assert [t.text for t in own.docs[0]] == list(filter(None, words)) and own.ents == GALAXY
    save("dev-product-mentions.csv", "id,documents\nother:2-3,0\n")
    with pytest.raises(InputError, match=r"line 2: .* has no text 'other'"):
        load(path)


def test_prodigy_answers(save, load):
    task = {"text": "my PS3 died", "spans": [{"start": 3, "end": 6, "label": "P"}]}
    answers = [{"answer": "reject"}, {"answer": "ignore"}, {"answer": "accept", "_view_id": "ner"}]
    found = load(save("a", [task | answer for answer in answers]))
    rejected, binary = found.docs
    assert [s.text for s in rejected.spans["incorrect_spans"]] == ["PS3"]
    assert [t.ent_iob for t in rejected] == [0, 0, 0]
    assert [t.ent_iob for t in binary] == [0, 3, 0]
    assert [(p.line, p.kind) for p in found.problems] == [(2, "ignored")]


def test_label_studio_picks_one_annotation_and_leaves_out_unlabelled_tasks(save, load):
    def done(label, **flags):
        value = {"start": 0, "end": 3, "text": "PS3", "labels": [label]}
        return {
            "result": [{"value": value}, {"value": {"choices": ["a"]}}, {"type": "relation"}],
            **flags,
        }

    annotations = [[done("A", ground_truth=True), done("B")], [done("A", was_cancelled=True)], []]
    tasks = [
        {"data": {"text": "PS3"}, "annotations": a, "predictions": [done("C")]} for a in annotations
    ]
    found = load(save("a.json", json.dumps(tasks)))
    assert found.ents == [("PS3", "A")]
    assert found.kinds == ["several annotations", "unlabelled", "unlabelled"]


def test_numbered_tags_need_names(save, load):
    path = save(
        "a.json", json.dumps({"examples": [{"tokens": ["a", "b", "c"], "ner_tags": [1, 0, -100]}]})
    )
    with pytest.raises(InputError, match="--tag-names"):
        load(path)
    found = load(path, tag_names=["O", "B-X"])
    assert (found.ents, found.unknown) == ([("a", "X")], ["c"])


def test_a_table_of_mentions_gathers_the_rows_of_a_text(save, load):
    rows = "Text;Start;End;Type;Entity\nPS3 or Wii;0;3;P;PS3\n;7,0;10;P;Wii\n"
    rows += "none;;;;\nPS3 or Wii;4;6;C;or\n"
    found = load(save("a.csv", rows))
    assert found.texts == ["PS3 or Wii", "none"]
    assert found.ents == [("PS3", "P"), ("or", "C"), ("Wii", "P")]


def test_python_source_is_not_run(save, load, tmp_path):
    path = save("a.py", f"DATA = [(open({str(tmp_path / 'ran')!r}, 'w'), {{'entities': []}})]")
    with pytest.raises(InputError, match="line 1: only plain values"):
        load(path)
    assert not (tmp_path / "ran").exists()


def test_yaml_aliases_are_refused(save, load):
    with pytest.raises(InputError, match="aliases"):
        load(save("a.yml", "nlu:\n- &a {intent: x, examples: [hi]}\n- *a\n"))


def test_a_sentence_that_ends_like_a_tag_is_not_columns(save, load):
    assert load(save("a.txt", "my {{Galaxy S3}} sends no E-mail\n")).ents == GALAXY


def test_a_long_comment(save, load):
    assert load(save("a", "a\tO\n#" + " " * 60_000 + "x\nb\tO\n")).texts == ["a b"]


def test_unpaired_inline_braces(save, load):
    with pytest.raises(InputError, match="line 2: the braces"):
        load(save("a.txt", "{{PS3}}\nmy {{Wii} died\n"))


def test_a_folder(save, load, tmp_path):
    save("a.txt", "my Galaxy S3")
    save("a.ANN", "T1\tPRODUCT 3 12\tGalaxy S3\nA1\tNegated T1\n")
    save("more/b.txt", "my {{Wii}}\n")
    save("more/c.txt", "no product here\n")
    save("notes.md", "Just notes.\n")
    found = load(tmp_path)
    assert found.texts == ["my Galaxy S3", "my Wii", "no product here"]
    assert [(p.path, p.kind) for p in found.problems] == [
        (str(tmp_path / "notes.md"), "unread file")
    ]


def test_text_without_labels_is_never_taught_as_outside(save, load):
    with pytest.raises(InputError, match="found no labels"):
        load(save("a.jsonl", [{"text": "my PS3", "label": ["positive"]}]))
    with pytest.raises(InputError, match="cannot tell the format"):
        load(save("a.txt", "my PS3 died\nand so did I\n"))
    found = load(save("b.jsonl", [{"text": "my PS3"}, {"text": "none", "ents": []}]))
    assert (found.texts, found.kinds) == (["none"], ["unlabelled"])


def test_docbin_is_checked(nlp, save, load, monkeypatch):
    doc = nlp("my Galaxy S3 died")
    doc.ents = doc.spans["incorrect_spans"] = [Span(doc, 1, 3, "PRODUCT")]
    sound = DocBin(docs=[doc]).to_bytes()
    assert load(save("a", sound)).ents == GALAXY
    short = srsly.msgpack_loads(zlib.decompress(DocBin(docs=[nlp("my")]).to_bytes()))
    short["span_groups"] = srsly.msgpack_loads(zlib.decompress(sound))["span_groups"]
    for content in sound[:-9], sound + sound, zlib.compress(srsly.msgpack_dumps(short)):
        with pytest.raises(InputError, match="not a sound DocBin"):
            load(save("a.spacy", content))
    monkeypatch.setattr(docbin, "MAX_UNPACKED", 10_000)
    with pytest.raises(InputError, match="unpacks to over"):
        load(save("a.spacy", zlib.compress(bytes(1_000_000))))


def test_labels_are_mapped_then_kept(save, load):
    path = save("a", [{"text": "Sony PS3", "label": [[0, 4, "org"], [5, 8, " product"]]}])
    found = load(path, label_map={"product": "PRODUCT"}, labels=["PRODUCT", "typo"])
    assert (found.ents, found.unknown, found.kinds) == ([("PS3", "PRODUCT")], [], ["unused label"])


def test_labels_that_look_alike_are_reported(save, load):
    path = save("a", [{"text": "PS3", "label": [[0, 3, name]]} for name in ("CAR", "Car.", "Car.")])
    assert [(p.line, p.kind) for p in load(path).problems] == [(2, "similar labels")]


@pytest.mark.parametrize("start", ["1200", "1200.0", "1,200", "1.200", "1200,00", "1.20E+03"])
def test_offsets_as_a_spreadsheet_formats_them(save, load, start):
    path = save("a.csv", f"text;start;end;label\n{'a ' * 600}PS3;{start};1203;P\n")
    assert load(path).ents == [("PS3", "P")]


def test_records_keep_nested_mentions(save):
    (record,) = read_records(save("a", [{"text": "Sony PS3", "label": [[0, 8, "P"], [0, 4, "B"]]}]))
    assert [m[:3] for m in record.spans] == [(0, 8, "P"), (0, 4, "B")]


def test_a_split_keeps_documents_together(save, load):
    path = save("a", "".join(f"-DOCSTART- O\n\nd{i} O\n\nd{i} O\nmore B-X\n\n" for i in range(20)))

    def documents(**options):
        return {text.split()[0] for text in load(path, dev_share=0.25, **options).texts}

    train, dev = documents(part="train"), documents(part="dev")
    assert (len(train), len(dev), len(train | dev)) == (15, 5, 20)
    assert documents(part="dev") == dev != documents(part="dev", seed=1)


def test_the_registered_reader(nlp, save, caplog):
    def resolve(**settings):
        config = {"corpus": {"@readers": "crf_products.Corpus.v1", **settings}}
        return pickle.loads(pickle.dumps(spacy.registry.resolve(config)["corpus"]))

    with pytest.raises(SettingError, match="no path"):
        list(resolve(path=None)(nlp))
    path = str(save("a", "my D O\nA/V N B-X\n"))
    (example,) = resolve(path=path)(nlp)
    assert example.get_aligned_ner() == ["O", "B-X", "I-X", "L-X"]
    (example,) = resolve(path=path, own_tokens=True, columns={"tag": 2})(nlp)
    assert [(t.text, t.tag_, t.ent_iob) for t in example.predicted] == [
        ("my", "D", 0),
        ("A/V", "N", 0),
    ]
    corpus = resolve(path=str(save("b", [{"text": "my PS3", "label": [[2, 6, "X"]]}])))
    assert len([next(corpus(nlp)), *corpus(nlp), *corpus(nlp)]) == 3
    assert caplog.text.count("line 1: padded") == 1
