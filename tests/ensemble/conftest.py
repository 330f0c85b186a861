import numpy as np
import pytest
import spacy
from spacy.training import Example

NAMES = {
    "PRODUCT": ["Zenbo X{}", "Kovo {} Pro", "Trex {}", "QX{}", "Nimbus Air {}"],
    "SHOP": ["Gadget Barn", "Voltmart", "Plug Depot"],
}
FRAMES = [
    "I bought a {PRODUCT} at {SHOP} today .",
    "my {PRODUCT} broke\nand {SHOP} fixed it",
    "is the {PRODUCT} any good ?",
    "we took Route 66 to Ohio in May",
    "Room B12 is at the back",
]


def _examples(nlp, n, seed):
    """Template sentences. A tenth of the products are left unlabelled, so that scores vary."""
    rng, examples = np.random.default_rng(seed), []
    for _ in range(n):
        text, spans = "", []
        for piece in str(rng.choice(FRAMES)).replace("}", "{").split("{"):
            if piece in NAMES:
                name = str(rng.choice(NAMES[piece])).format(rng.integers(10, 999))
                if piece == "SHOP" or rng.random() > 0.1:
                    spans.append((len(text), len(text) + len(name), piece))
                piece = name
            text += piece
        examples.append(Example.from_dict(nlp.make_doc(text), {"entities": spans}))
    return examples


@pytest.fixture(scope="session")
def examples():
    return _examples


@pytest.fixture(scope="session")
def train():
    def train(config, factory="crf_ensemble", given=None):
        nlp = spacy.blank("en")
        nlp.add_pipe(factory, config=config)
        made = given(nlp) if given else _examples(nlp, 80, 0)
        nlp.initialize(lambda: made)
        nlp.update(made)
        return nlp

    return train
