"""The linker on the gold mentions of real posts, against shops that sell half of their products."""

import argparse
from pathlib import Path

import numpy as np

from assets.scripts.downloads import quoted_path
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


if __name__ == "__main__":
    main()
