"""A pretrained transformer as a Thinc encoder, shaped for web text on a CPU.

A token's vector is the mean over its first few word pieces, so an address costs little more than
a word. Windows are counted in pieces, so nothing is ever cut off, and they are batched by length.
"""

import json
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model, PyTorchShim, get_torch_default_device, torch2xp, xp2torch

from ..._archive import pack, unpack
from ...errors import SettingError, import_extra
from .network import one_thread_after_fork
from .transformer_windows import of_like_length, windows_of

torch: Any = import_extra("torch", "transformers")

_PADDED_PIECES = 2048  # that the transformer is given at once
_CHARACTERS = 48  # of a token that are read
_ATTENTION = {"attn_implementation": "eager"}  # on a CPU, the fused kernel's gradient is slower


def _library(name: str) -> Any:
    return import_extra(name, "transformers")


def _has_bfloat16(device: Any) -> bool:
    """Whether the hardware computes in it; emulated, it is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported()
    found: dict = getattr(torch.cpu, "get_capabilities", dict)()
    return device.type == "cpu" and any(found.get(name) for name in ("avx512_bf16", "amx_bf16"))


class _Pretrained(PyTorchShim):
    """The module and its tokenizer. It is empty until it is fetched or loaded."""

    def fetch(self, name: str, window: int) -> None:
        transformers = _library("transformers")
        try:
            tokenizer = transformers.AutoTokenizer.from_pretrained(name)
            config = transformers.AutoConfig.from_pretrained(name)
            for setting in ("attention_probs_dropout_prob", "attention_dropout"):
                if hasattr(config, setting):  # a slow step on a CPU
                    setattr(config, setting, 0.0)
            module = transformers.AutoModel.from_pretrained(name, config=config, **_ATTENTION)
        except (OSError, ValueError) as error:
            raise SettingError(f"Cannot load the encoder {name!r}: {error}") from error
        if not hasattr(tokenizer, "backend_tokenizer") or config.is_encoder_decoder:
            raise SettingError(f"{name!r} is not a plain encoder with a fast tokenizer.")
        probe = tokenizer("a", return_special_tokens_mask=True)
        plain = np.flatnonzero(np.equal(probe["special_tokens_mask"], 0)).tolist()
        before, after = probe["input_ids"][: plain[0]], probe["input_ids"][plain[-1] + 1 :]
        most = min(tokenizer.model_max_length, getattr(config, "max_position_embeddings", 2**31))
        if window > (room := most - len(before) - len(after)):
            raise SettingError(f"window is at most {room} for {name!r}, not {window}.")
        self.cfg = {
            "before": before,
            "after": after,
            "padding": tokenizer.pad_token_id or 0,
            "unknown": tokenizer.unk_token_id or 0,
            "tokenizer": tokenizer.backend_tokenizer.to_str(),
            "config": json.loads(config.to_json_string(use_diff=False)),
        }
        self._adopt(module)

    def _adopt(self, module: Any) -> None:
        """The table of pieces stays fixed: most of its rows would never be seen in training."""
        self._model = module.float().to(get_torch_default_device()).eval()
        module.get_input_embeddings().requires_grad_(False)
        self._tokenizer = _library("tokenizers").Tokenizer.from_str(self.cfg["tokenizer"])
        self._tokenizer.no_padding()
        self._tokenizer.no_truncation()

    def to_bytes(self) -> bytes:
        tensors = {} if self._model is None else self._model.state_dict()
        arrays = {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
        return pack("transformer", {"settings": self.cfg, "arrays": arrays})

    def from_bytes(self, data: bytes) -> "_Pretrained":
        state = unpack("transformer", data, "the encoder")
        self.cfg = state["settings"]
        if state["arrays"]:
            transformers = _library("transformers")
            config = transformers.AutoConfig.for_model(**self.cfg["config"])
            module = transformers.AutoModel.from_config(config, **_ATTENTION)
            module.float()  # a config that says float16 would round the weights as they load
            module.load_state_dict({k: torch.from_numpy(v) for k, v in state["arrays"].items()})
            self._adopt(module)
        return self

    def pieces(self, docs: Sequence[Doc], most: int) -> list[list[int]]:
        """For each token of the Docs. White space has none."""
        self._tokenizer.encode_special_tokens = True  # a "[SEP]" in a post is only text
        known: dict[str, list[int]] = {}
        pieces = []
        for doc in docs:
            gap = " "
            for token in doc:
                text = gap + token.text[:_CHARACTERS]
                if text not in known:
                    ids = self._tokenizer.encode(text, add_special_tokens=False).ids[:most]
                    known[text] = [] if text.isspace() else ids or [self.cfg["unknown"]]
                pieces.append(known[text])
                gap = " " if token.whitespace_ or text.isspace() else ""
        return pieces

    def vectors(self, pieces: list[list[int]], doc_starts: np.ndarray, window: int) -> Any:
        """A tensor [tokens, width]."""
        before, after, device = self.cfg["before"], self.cfg["after"], self.device
        flat, counts = [i for ids in pieces for i in ids], np.array([*map(len, pieces)], np.int64)
        owners = np.repeat(np.arange(len(pieces)), counts)
        limits = np.append(0, np.cumsum(counts))[doc_starts].tolist()
        windows = [w for lo, hi in pairwise(limits) for w in windows_of(lo, hi, window)]
        rows = [[*before, *flat[w.start : w.end], *after] for w in windows]
        sums = torch.zeros((len(pieces), self._model.config.hidden_size), device=device)
        for group in of_like_length([len(row) for row in rows], _PADDED_PIECES):
            ids = np.full((len(group), len(rows[group[-1]])), self.cfg["padding"], np.int64)
            mask, tokens = np.zeros_like(ids), np.full_like(ids, -1)
            for r, i in enumerate(group):
                w, shift = windows[i], len(before) - windows[i].start
                ids[r, : len(rows[i])], mask[r, : len(rows[i])] = rows[i], 1
                tokens[r, w.first + shift : w.stop + shift] = owners[w.first : w.stop]
            given, seen, targets = (torch.from_numpy(a).to(device) for a in (ids, mask, tokens))
            hidden = self._model(input_ids=given, attention_mask=seen).last_hidden_state
            sums.index_add_(0, targets[targets >= 0], hidden[targets >= 0].float())
        return sums / torch.from_numpy(counts.clip(1)).to(device)[:, None]


def make_transformer(name: str, window: int, max_pieces: int, mixed_precision: bool) -> Model:
    if window < 8 or max_pieces < 1:
        raise SettingError(
            f"window must be 8 or more and max_pieces 1 or more, not {window} and {max_pieces}."
        )
    one_thread_after_fork()
    return Model(
        "crf_transformer",
        _forward,
        init=_init,
        dims={"nO": None},
        shims=[_Pretrained(None)],
        attrs={"source": name, "window": window, "pieces": max_pieces, "mixed": mixed_precision},
    )


def _init(model: Model, X: Any = None, Y: Any = None) -> None:
    shim: Any = model.shims[0]
    shim.fetch(model.attrs["source"], model.attrs["window"])
    model.set_dim("nO", shim._model.config.hidden_size)


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    shim: Any = model.shims[0]
    starts = np.cumsum([0, *map(len, docs)])
    pieces = shim.pieces(docs, model.attrs["pieces"])
    mixed = is_train and model.attrs["mixed"] and _has_bfloat16(shim.device)
    shim._model.train(is_train)
    with torch.set_grad_enabled(is_train), torch.autocast(shim.device.type, torch.bfloat16, mixed):
        vectors = shim.vectors(pieces, starts, model.attrs["window"])

    def backprop(d_vectors: list) -> list:
        if vectors.requires_grad:  # unless all is white space
            vectors.backward(xp2torch(model.ops.xp.concatenate(d_vectors), device=shim.device))
        return []

    joined = model.ops.asarray(torch2xp(vectors))
    return [joined[lo:hi] for lo, hi in pairwise(starts.tolist())], backprop
