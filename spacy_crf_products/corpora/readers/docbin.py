"""spaCy's DocBin, checked before use: spaCy itself trusts the offsets in one."""

import warnings
import zlib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ..._files import open_bytes
from ...errors import InputError
from ...text.forest import TREE_KEY
from ...text.scores import stored_score
from ..align import REJECTED_KEY
from ..records import GoldSpan, LabelledText, Source, Tokens
from .json_shapes import identifier

MAX_UNPACKED = 2_000_000_000  # bytes; about 18 million tokens
_STEP = 1 << 22


def _checked_bytes(path: str | Path) -> bytes:
    """The file's content, once it is known to unpack to a bounded size."""
    with open_bytes(path) as blocks:
        unpacker, size, packed = zlib.decompressobj(), 0, []
        for block in blocks:
            packed.append(block)
            while block and not unpacker.eof:
                size += len(unpacker.decompress(block, _STEP))
                block = unpacker.unconsumed_tail
                if size > MAX_UNPACKED:
                    cause = f"the DocBin unpacks to over {MAX_UNPACKED:,} bytes; split it"
                    raise InputError(path, None, cause)
            if unpacker.eof:
                break
        if unpacker.unused_data or any(blocks):
            raise ValueError("there is more after its end; DocBins cannot be joined as files")
    return b"".join(packed)


def _check(doc: Doc) -> None:
    if len(doc) and doc.to_array("ENT_IOB").max() > 3:
        raise ValueError("a token has an impossible entity tag")
    for group in doc.spans.values():
        for span in group:
            if not 0 <= span.start <= span.end <= len(doc):
                raise ValueError("a span lies outside its document")
            span.label_  # noqa: B018 (raises if the file lacks the string)
    for entity in doc.ents:
        entity.label_  # noqa: B018
    if not isinstance(doc.user_data, dict):
        raise ValueError("the user data is not a mapping")


def read_docs(path: str | Path) -> Iterator[Doc]:
    """Each Doc of a file. A DocBin is one compressed block, so it is in memory as a whole."""
    try:
        docs = DocBin(store_user_data=True).from_bytes(_checked_bytes(path)).get_docs(Vocab())
        while True:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                doc = next(docs, None)
            if doc is None:
                return
            _check(doc)
            yield doc
    except InputError:
        raise
    except Exception as error:  # zlib, msgpack, numpy and spaCy each have errors of their own
        cause = f"this is not a sound DocBin ({type(error).__name__}: {str(error)[:200]})"
        raise InputError(path, None, cause) from None


def unknown_stretches(doc: Doc) -> list[tuple[int, int]]:
    """The character ranges of the tokens that are neither in an entity nor outside."""
    stretches = []
    states = doc.to_array(["ENT_IOB", "ENT_TYPE"]).reshape(-1, 2).tolist()
    at = 0
    for unknown, run in groupby(iob != 2 and not (iob and label) for iob, label in states):
        size = sum(1 for _ in run)
        if unknown:
            stretches.append((doc[at].idx, doc[at : at + size].end_char))
        at += size
    return stretches


def _record(source: Source, doc: Doc) -> LabelledText:
    tokens = Tokens([(token.idx, token.idx + len(token)) for token in doc])
    record = LabelledText(
        doc.text, [], source.path, None, identifier(doc.user_data.get("id")), tokens
    )
    for span in doc.ents:
        found = GoldSpan(span.start_char, span.end_char, span.label_, id=span.kb_id_ or None)
        record.spans.append(found._replace(confidence=stored_score(span)))
    for span in doc.spans.get(REJECTED_KEY, ()):
        record.rejected.append(GoldSpan(span.start_char, span.end_char, span.label_))
    record.unknown = unknown_stretches(doc)
    if source.options.nested and TREE_KEY in doc.spans:
        entities = {mention[:3] for mention in record.spans}
        nodes = (GoldSpan(s.start_char, s.end_char, s.label_) for s in doc.spans[TREE_KEY])
        record.spans += [node for node in nodes if node[:3] not in entities]
        record.unknown = record.unknown if doc.has_annotation("ENT_IOB") else []
    if doc.has_annotation("SENT_START"):
        record.sentence_starts = [token.idx for token in doc if token.is_sent_start]
    if source.options.own_tokens:
        for name in "tag", "pos", "lemma", "morph":
            if doc.has_annotation(name.upper()):
                getter = name if name == "morph" else f"{name}_"
                tokens.attributes[name] = [str(getattr(token, getter)) for token in doc]
    return record


def read(source: Source) -> Iterator[LabelledText]:
    labelled = empty = False
    for number, doc in enumerate(read_docs(source.path), 1):
        try:
            record = _record(source, doc)
        except (KeyError, IndexError):
            raise source.error(None, f"document {number} names a string that is missing") from None
        if len(doc):
            known = doc.has_annotation("ENT_IOB") or bool(record.rejected or record.spans)
            labelled, empty = labelled or known, empty or not known
        yield record
    if empty and not labelled:
        source.note(None, "unlabelled", "no document has doc.ents set", "all tokens are unknown")
