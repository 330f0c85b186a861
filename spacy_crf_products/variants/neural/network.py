"""The Thinc model that holds every weight of a neural CRF.

    scores[token, tag] = head_rate * (tok2vec(docs) @ W.T + b)

Its parameter "linear", times `head_rate`, is the weight vector of the transitions and the
hand-built features. Adam's steps do not depend on a gradient's size, so the factor makes these
new weights learn `head_rate` times as fast as the encoder.
"""

import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model, PyTorchShim, to_numpy

from ..._archive import pack, unpack
from ...crf.scheme import OUTSIDE
from ...errors import SettingError

_NAME = "crf_network"


def make_network(tok2vec: Model, frozen: bool, head_rate: float) -> Model:
    if not head_rate > 0:
        raise SettingError(f"head_rate must be above 0, not {head_rate}.")
    if frozen and listens(tok2vec):
        raise SettingError(
            "frozen is for an encoder inside the model. To freeze a shared one, list its "
            "component in `frozen_components` and `annotating_components`."
        )
    for node in tok2vec.walk():
        for shim in node.shims:
            if type(shim) is PyTorchShim:  # which would save a pickle
                shim._serialize_model, shim._deserialize_model = _save_torch, _load_torch
                one_thread_after_fork()
    return Model(
        _NAME,
        _forward,
        layers=[tok2vec],
        refs={"tok2vec": tok2vec},
        params={"W": None, "b": None, "linear": None},
        attrs={"frozen": frozen, "head_rate": head_rate},
    )


@cache
def one_thread_after_fork() -> None:
    """Or else PyTorch, in a worker of `n_process`, waits for ever for its parent's threads."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: sys.modules["torch"].set_num_threads(1))


def check_network(network: object) -> None:
    if getattr(network, "name", None) != _NAME:
        raise SettingError('model must be a "crf_products.Network.v1"; its tok2vec is your choice.')


def listens(model: Model) -> bool:
    """Whether the model is fed by an earlier component."""
    return any(hasattr(node, "upstream_name") for node in model.walk())


def start_encoder(network: Model, docs: list[Doc]) -> None:
    """Draw the encoder's weights, or load its pretrained ones."""
    network.layers[0].initialize(X=docs)


def start_head(network: Model, docs: list[Doc], n_tags: int, n_linear: int, odds: float) -> None:
    """All weights start at 0, but for a head start of `log(odds)` for "outside"."""
    tok2vec, ops = network.layers[0], network.ops
    known = tok2vec.maybe_get_dim("nO") if listens(tok2vec) else None
    width = known or tok2vec.predict(docs)[0].shape[1]
    bias = ops.alloc1f(n_tags)
    bias[OUTSIDE] = np.log(odds) / network.attrs["head_rate"]
    starts: dict[str, Any] = {
        "W": ops.alloc2f(n_tags, width),
        "b": bias,
        "linear": ops.alloc1f(n_linear),
    }
    for name, value in starts.items():
        network.set_param(name, value)
        network.set_grad(name, ops.xp.zeros_like(value))


def linear_weights(network: Model) -> np.ndarray:
    return to_numpy(network.get_param("linear")) * np.float32(network.attrs["head_rate"])


def add_linear_gradient(network: Model, gradient: np.ndarray) -> None:
    scaled: Any = (gradient * network.attrs["head_rate"]).astype(np.float32)
    network.inc_grad("linear", network.ops.asarray1f(scaled))


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[np.ndarray, Callable]:
    """float32[tokens of all Docs, tags], on the CPU. Some Doc must have a token."""
    ops, rate, learns = model.ops, model.attrs["head_rate"], not model.attrs["frozen"]
    # Encoders stumble over empty Docs, but a listener must get the batch that its source had.
    docs = list(docs if listens(model) else filter(len, docs))
    vectors, backprop_vectors = model.layers[0](docs, is_train and learns)
    x = ops.xp.concatenate([part for part, doc in zip(vectors, docs) if len(doc)])
    w: Any = model.get_param("W")

    def backprop(d_scores: np.ndarray) -> list:
        d = ops.xp.ascontiguousarray(ops.xp.asarray(d_scores * rate, np.float32))
        model.inc_grad("W", ops.gemm(d, x, trans1=True))
        model.inc_grad("b", d.sum(axis=0))
        if learns:
            cuts = np.cumsum([len(doc) for doc in docs[:-1]], dtype=int).tolist()
            backprop_vectors(list(ops.xp.split(ops.gemm(d, w), cuts)))
        return []

    return to_numpy(ops.gemm(x, w, trans2=True) + model.get_param("b")) * np.float32(rate), backprop


def _save_torch(module: Any) -> bytes:
    return pack("torch", {name: t.cpu().numpy() for name, t in module.state_dict().items()})


def _load_torch(module: Any, data: bytes, device: Any) -> Any:
    from thinc.api import xp2torch

    arrays = unpack("torch", data, "the encoder")
    module.load_state_dict({name: xp2torch(array) for name, array in arrays.items()})
    return module.to(device)
