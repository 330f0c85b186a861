"""No score on learnt text passes for held out, and no model or component is lost in silence."""

import pytest
import spacy

from spacy_crf_products import evaluate, load, read_corpus, save, train
from spacy_crf_products.api.training import summaries
from spacy_crf_products.pipeline import learnt
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def docs():
    return read_corpus(ROOT / "assets/text/train/machines-01.txt")[:120]


@pytest.fixture(scope="module")
def model(docs, tmp_path_factory):
    save(train(docs[:60]), folder := tmp_path_factory.mktemp("model"))
    return folder


def test_going_on_with_learnt_text_keeps_the_calibration(docs, model):
    with pytest.warns(UserWarning, match=r"already learnt from [45]\d% of these texts"):
        nlp = train(docs, from_model=model)
    assert nlp.get_pipe("crf_ner").threshold == load(model).get_pipe("crf_ner").threshold
    assert "F1" not in summaries(nlp, warm=True)[0]
    assert "F1" in summaries(train(docs[60:], from_model=model), warm=True)[0]


def test_dev_text_that_was_learnt(docs, model):
    with pytest.warns(UserWarning, match="learnt from 100% of the dev texts"):
        train(docs[60:], dev=docs[:60], from_model=model)


def test_an_evaluation_on_learnt_text_says_so(docs, model):
    assert "learnt from 100% of these texts" in str(evaluate(docs[:30], model))
    assert "learnt from" not in str(evaluate(docs[60:], model))


def test_of_many_texts_a_sample_is_kept(monkeypatch):
    monkeypatch.setattr(learnt, "_MOST_TEXTS", 500)
    texts = [f"a text that is long enough, {i * i}" for i in range(8000)]
    known = learnt.Learnt().plus(texts[:4000])
    assert len(known.checksums) == 500 and known.share(texts) == pytest.approx(0.5, abs=0.06)


def test_a_useless_model_gets_a_warning(tmp_path):
    lines = [f"we saw <KIND{i % 19}>w{i}</KIND{i % 19}> on day {i}\n" for i in range(57)]
    lines += [f"my <PRODUCT>Wii</PRODUCT> broke {i} times\n" for i in range(4)]
    (tmp_path / "a.txt").write_text("".join(lines))
    with pytest.warns(UserWarning, match="of no use.*20 of its 20 labels have too few examples"):
        train(tmp_path / "a.txt")


def test_a_few_misses_do_not_make_the_bundled_model_useless(docs, tmp_path):
    (dev := tmp_path / "dev.txt").write_text("it was {{not}} there\n")
    assert "F1 0.0%" in summaries(train(docs[:20], dev=dev), warm=False)[0]
    with pytest.warns(UserWarning, match="found none of the held-out mentions"):
        train(docs[:20], dev=dev, config="ner")


def test_components_that_a_save_would_lose_are_kept(tmp_path):
    nlp, output = spacy.blank("en"), tmp_path / "out"
    for name in "sentencizer", "mention_filter":
        nlp.add_pipe(name)
        save(nlp, output)
    nlp.remove_pipe("mention_filter")
    with pytest.warns(UserWarning, match=r"had mention_filter.*out\.earlier-1"):
        save(nlp, output)
    assert spacy.load(tmp_path / "out.earlier-1").pipe_names == ["sentencizer", "mention_filter"]
    assert spacy.load(output).pipe_names == ["sentencizer"]


def test_the_bundled_model_knows_its_own_training_text(docs):
    assert "learnt from 100% of these texts" in str(evaluate(docs))
    assert "learnt from" not in str(evaluate(read_corpus(ROOT / "assets/text/dev.txt")[:60]))
