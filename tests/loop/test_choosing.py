import random
import weakref

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.confidence.duplicates import Sketches, plain, sketch
from spacy_crf_products.confidence.suggestions import Chooser


def filler(seed, words=12):
    rng = random.Random(seed)
    return " ".join("".join(rng.choices("abcdefghijklmnop", k=6)) for _ in range(words))


def choose(wanted, posts, exclude=()):
    """Each post is (name, confidence, rest of the text). Gives the positions of those chosen."""
    chooser = Chooser(wanted)
    for text in exclude:
        chooser.exclude(text)
    for i, (name, confidence, rest) in enumerate(posts):
        chooser.offer(i, f"{name} {rest}", [(0, len(name), confidence)] if name else [])
    return chooser.chosen()


def test_doubt_comes_before_certainty_of_either_kind():
    posts = [(f"n{i}", p, filler(i)) for i, p in enumerate((0.99, 0.02, 0.5, 0.8))]
    assert choose(5, [*posts, ("", 0, filler(9))]) == [2, 3, 1, 0, 4]


def test_the_shorter_of_two_equally_doubtful_texts_comes_first():
    assert choose(1, [("n0", 0.5, filler(0, 200)), ("n1", 0.5, filler(1))]) == [1]


@pytest.mark.parametrize("place", [0, 1500, 3000])
def test_a_flood_of_one_name_does_not_crowd_out_the_others(place):
    posts = [("iPhone 5", 0.5, filler(i)) for i in range(3000)]
    posts[place:place] = [(f"rare{i}", 0.2, filler(-1 - i)) for i in range(4)]
    assert set(choose(5, posts)) > set(range(place, place + 4))


def test_near_duplicates_give_one_text():
    post = filler(0, 40)
    copies = [post, post.upper(), f"RT: {post}!!", post.replace(" ", "  "), f"{post} thanks"]
    chosen = choose(5, [*(("n", 0.5, copy) for copy in copies * 200), ("", 0, filler(1))])
    assert len(chosen) == 2
    assert chosen[1] == 1000


def test_excluded_texts_make_room_for_others():
    posts = [(f"n{i}", 0.5 if i < 600 else 0.1, filler(i)) for i in range(603)]
    known = [f"{name} {rest}." for name, _, rest in posts[:600]]
    assert sorted(choose(3, posts, known)) == [600, 601, 602]


def test_without_doubt_the_choice_is_a_sample_that_ignores_the_order():
    posts = [("", 0, filler(i)) for i in range(2000)]
    chosen = choose(20, posts)
    assert len(set(chosen)) == 20
    assert min(chosen) < 500 < 1500 < max(chosen)
    assert [1999 - i for i in choose(20, posts[::-1])] == chosen


def test_few_texts_are_held_even_when_each_beats_the_last():
    class Item:
        pass

    chooser, alive, most = Chooser(10), weakref.WeakSet(), 0
    for i in range(3000):
        alive.add(item := Item())
        chooser.offer(item, f"n{i:04} {filler(i)}", [(0, 5, i / 6000)])
        most = max(most, len(alive))
    assert most <= 4 * 10 + 200


def test_the_stream_gives_what_holding_everything_would():
    rng = random.Random(0)
    posts = [(f"n{rng.randrange(60)}", rng.random(), filler(i)) for i in range(2000)]
    assert choose(30, posts) == choose(2000, posts)[:30]


@given(st.integers(0, 1000), st.integers(0, 60))
def test_sketches_agree_as_much_as_the_texts_do(seed, shared):
    first, second = (f"{filler(seed, shared)} {filler(seed + k, 61 - shared)}" for k in (1, 2))
    a, b = ({t[i : i + 5] for i in range(len(t) - 4)} for t in map(plain, (first, second)))
    agreement = (sketch(first) == sketch(second)).mean()
    assert agreement == pytest.approx(len(a & b) / len(a | b), abs=0.2)


@given(st.text(st.characters(), max_size=30))
def test_any_text_is_a_duplicate_of_itself(text):
    sketches = Sketches()
    sketches.add(sketch(text))
    assert sketch(f" {text} ") in sketches
    assert sketch(filler(0)) not in sketches
