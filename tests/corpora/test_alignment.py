import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.errors import InputError

TEXT = "my Sony PS3s died today"


def record(text, *spans):
    keys = ("start", "end", "text")
    return {"text": text, "ents": [{**dict(zip(keys, span)), "label": "P"} for span in spans]}


@pytest.mark.parametrize(
    ("spans", "kind", "repaired", "left_unknown", "cautious_unknown"),
    [
        ([(3, 11)], "misaligned", ["Sony PS3s"], "", "Sony PS3s"),
        ([(2, 8)], "padded", ["Sony"], "", ""),
        ([(3, 12), (8, 12)], "overlapping", ["Sony PS3s"], "", "Sony PS3s"),
        ([(3, 12), (0, 7)], "overlapping", ["Sony PS3s"], "my", "my Sony PS3s"),
        ([(3, 7), (50, 60)], "out of range", ["Sony"], "my PS3s died today", "my PS3s died today"),
        ([(7, 3)], "out of range", [], TEXT, TEXT),
        ([(-5, 2)], "out of range", [], TEXT, TEXT),
        ([(4, 8, "Sony")], "wrong text", ["Sony"], "", TEXT),
        ([(3, 7, "Wii")], "wrong text", [], TEXT, TEXT),
    ],
)
def test_each_fault_is_reported_and_never_outside(
    save, load, spans, kind, repaired, left_unknown, cautious_unknown
):
    path = save("a.jsonl", [record("fine"), record(TEXT, *spans)])
    found = load(path)
    assert ([text for text, _ in found.ents], found.unknown) == (repaired, left_unknown.split())
    assert [problem[:3] for problem in found.problems] == [(str(path), 2, kind)]
    assert load(path, on_problem="unknown").unknown == cautious_unknown.split()
    with pytest.raises(InputError, match=f"line 2: {kind}"):
        load(path, on_problem="error")


def test_discontinuous_mentions(save, load):
    save("a.txt", "Galaxy S3 and S4, Nexus\n4")
    found = load(save("a.ann", "T1\tP 0 6;14 16\tGalaxy S4\nT2\tP 18 23;24 25\tNexus 4\n"))
    assert (found.ents, found.unknown) == ([("Nexus\n4", "P")], ["Galaxy", "S4"])
    assert [(p.line, p.kind) for p in found.problems] == [
        (1, "discontinuous"),
        (2, "discontinuous"),
    ]


UNITS = {
    "characters": len,
    "utf-16": lambda text: len(text.encode("utf-16-le")) // 2,
    "crlf as one": lambda text: len(text.replace("\r\n", "\n")),
    "a browser": lambda text: len(text.replace("\r\n", "\n").encode("utf-16-le")) // 2,
}


@given(
    st.lists(st.sampled_from(["😀 ", "\r\n", "é "]), max_size=5).map("".join),
    st.sampled_from(list(UNITS.values())),
    st.booleans(),
)
def test_offsets_in_other_units(save, load, before, count, quoted):
    text = f"{before}Galaxy S3 overheats\r\n😀 Nexus4"
    names = ["Galaxy S3", "Nexus4"]
    starts = [count(text[: text.index(name)]) for name in names]
    spans = [(at, at + len(name), name)[: 2 + quoted] for at, name in zip(starts, names)]
    found = load(save("a.jsonl", [record(text, *spans)]))
    assert (found.texts, [name for name, _ in found.ents]) == ([text], names)
    assert set(found.kinds) <= {"recounted"}


def test_ambiguous_offsets_are_reported_or_settled_by_the_file(save, load):
    either, proof = record("😀😀😀😀 PS3 PS4", (9, 12)), record("😀 Nexus", (3, 8))
    alone = load(save("a", [either]))
    assert (alone.ents, alone.kinds) == ([("PS4", "P")], ["ambiguous offsets"])
    assert load(save("a", [either]), offsets="utf-16").ents == [("PS3", "P")]
    assert load(save("a", [proof, either])).ents[1] == ("PS3", "P")
    assert load(save("a", [{"text": either["text"], "label": [[9, 12, "P"]]}])).ents == [
        ("PS3", "P")
    ]


def test_a_padded_mention_in_utf16_units(save, load):
    assert load(save("a", [record("😀😀 my Nexus died", (7, 13))])).ents == [("Nexus", "P")]


def test_accents_that_were_decomposed_after_labelling(save, load):
    text = "de\u0301ja\u0300 Citroe\u0308n C4 ici"
    assert load(save("a", [record(text, (5, 15))])).ents == [("Citroe\u0308n C4", "P")]


def test_half_an_emoji_keeps_the_offsets(save, load):
    found = load(save("a", [record("\ud83d PS3", (2, 5))]))
    assert (found.texts, found.ents) == (["\ufffd PS3"], [("PS3", "P")])


@given(
    st.text("ab1 .\n", min_size=1, max_size=20),
    st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)), max_size=4),
    st.sampled_from(["repair", "unknown"]),
)
def test_no_labelled_character_is_taught_as_outside(save, load, text, spans, rule):
    (doc,) = load(save("a", [record(text, *spans)]), on_problem=rule).docs
    labelled = {at for start, end in spans for at in range(start, end)}
    for token in doc:
        if not token.is_space and labelled.intersection(range(token.idx, token.idx + len(token))):
            assert token.ent_iob != 2
