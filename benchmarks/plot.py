"""Draw `docs/benchmarks/speed.svg` from the tagging rates that `benchmarks.speed` last measured."""

import json

from matplotlib import rc_context
from matplotlib.figure import Figure

from .speed import FOLDER

PANELS = {
    ("tag", "Tokenized Docs: millions of tokens a second"): {
        "ner": "spaCy's ner",
        "crfsuite": "python-crfsuite",
        "products": "products.cfg",
        "bundled": "The bundled model",
        "same": "crf_ner, CRFsuite's features",
    },
    ("from_text", "Raw text: millions of characters a second"): {
        "stock tokenizer": "spaCy's tokenizer alone",
        "stock tokenizer + bundled": "It and the bundled model",
        "product tokenizer + bundled": "Our tokenizer and the bundled model",
    },
}
PEERS = {"ner", "crfsuite", "stock tokenizer"}


def main() -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    panels = figure.subplots(2, height_ratios=list(map(len, PANELS.values())))
    for axes, ((job, title), names) in zip(panels, PANELS.items()):
        paths = (FOLDER / f"rates-{job}-cprod1-{system}.json" for system in names)
        rates = [json.loads(path.read_text())["cold"] / 1e6 for path in paths]
        colours = ["#9aa0a6" if system in PEERS else "#1a66b3" for system in names]
        axes.bar_label(axes.barh([*names.values()], rates, color=colours), fmt="%.2f", padding=3)
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
        axes.set(xticks=[], xlim=(0, 1.1 * max(rates)))
        axes.spines[["top", "right", "bottom"]].set_visible(False)
        axes.invert_yaxis()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig("docs/benchmarks/speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
