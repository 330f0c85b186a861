"""The linker on the gold mentions of real posts, against shops that sell half of their products."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import srsly

import spacy_crf_products as crf
from assets.scripts.downloads import quoted_path
from assets.scripts.name_lists import catalogue_names
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.linking.base import BaseLinker, choose
from spacy_crf_products.linking.linker import Linker

from .linking_shops import Post, Shop, Shopkeeper, dev_posts, dev_shop, dev_words, products_of


def outcomes(linker: BaseLinker, shop: Shop, posts: list[Post]) -> np.ndarray:
    """[mention, 3]: whether its product is sold, whether its link is right, and the confidence."""
    found = []
    for text, mentions in posts:
        ranked = linker.link([text[a:b] for a, b, _ in mentions], text.__str__)
        for (_, _, product), candidates in zip(mentions, ranked):
            link, true = choose(candidates, 0.5), shop.ids.get(product, ())
            found.append(
                (bool(true), link.id in true, link.confidence) if link else (bool(true), 0, 0)
            )
    return np.array(found, float)


def figures(found: np.ndarray) -> str:
    sold, right, confidence = found.T
    sure = confidence >= 0.9
    shares = right[confidence > 0].mean(), right.sum() / sold.sum(), right[sure].mean()
    return " | ".join(f"{100 * share:.1f}" for share in (*shares, right[sure].sum() / sold.sum()))


def blind(linker: Linker) -> Linker:
    """With no accessory of the dev shop in its word lists."""
    state, taken = linker.state(), dev_words()
    things = [heading for heading in state["words"] if heading.startswith(("accessory", "either"))]
    words = {h: " ".join(w for w in state["words"][h].split() if w not in taken) for h in things}
    return Linker(state | {"words": state["words"] | words})


def near_misses(data: Path, catalogue: Catalogue) -> str:
    """How many spans the bundled model gives only with this catalogue, and how many are right."""
    rows = list(srsly.read_gzip_jsonl(data / "real-labelled" / "dev.jsonl.gz"))
    texts, added, right = [row["text"] for row in rows], 0, 0
    with tempfile.TemporaryDirectory() as folder:
        columns = zip(catalogue.ids, catalogue.brands, catalogue.names)
        records = (dict(zip(("id", "brand", "name"), row)) for row in columns)
        srsly.write_jsonl(path := Path(folder, "shop.jsonl"), records)
        nlp = crf.load(catalogue=path)
    for row, alone, helped in zip(rows, crf.tag(texts), crf.tag(texts, nlp)):
        gold = {(s["start"], s["end"], s["label"]) for s in row["spans"]}
        new = {mention[:3] for mention in helped} - {mention[:3] for mention in alone}
        doubtful = [(start, end) for start, end, label in gold if label == "DOUBTFUL"]
        new = {m for m in new if m in gold or not any(a < m[1] and m[0] < b for a, b in doubtful)}
        added, right = added + len(new), right + len(new & gold)
    return f"{added} more mentions, {right} of them right"


def listed_names(data: Path) -> Catalogue:
    """Every third name of the public lists: a catalogue that has little to do with the posts."""
    names = [name for own in catalogue_names(data).values() for name in own[::3]]
    brands, names = map(list, zip(*names))
    return Catalogue(ids=list(map(str, range(len(names)))), names=names, brands=brands)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=quoted_path, default=Path("downloads"))
    data = parser.parse_args().data
    posts, keeper = dev_posts(data), Shopkeeper(data, seed=1)
    print("| shop | right | found | right at 0.9 | found at 0.9 |\n" + "|---" * 5 + "|")
    for name, seed, title, change in (
        ("plain names", 0, None, lambda linker: linker),
        ("plain names, accessory words unknown", 1, None, blind),
        ("wordy titles", 2, keeper.title, lambda linker: linker),
    ):
        shop = dev_shop(products_of(posts), seed, title)
        found = outcomes(change(Linker.build(shop.catalogue)), shop, posts)
        print(f"| {name} | {figures(found)} |", flush=True)
    shop = dev_shop(products_of(posts), 0, None)
    for name, catalogue in ("plain shop", shop.catalogue), ("public lists", listed_names(data)):
        print(f"near misses, {name}, {len(catalogue):,} rows: {near_misses(data, catalogue)}")


if __name__ == "__main__":
    main()
