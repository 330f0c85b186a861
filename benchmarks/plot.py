"""Draw `docs/benchmarks/speed.svg` from the rates that `benchmarks.from_text` last measured."""

import json

from matplotlib import rc_context
from matplotlib.figure import Figure

from .from_text import FOLDER

PEERS = {"ner": "spaCy's ner, on ready Docs", "spaCy's tokenizer": "spaCy's tokenizer alone"}
OURS = {"command": "crf-products tag, JSON Lines", "tag": "tag, the bundled model"}


def main() -> None:
    figure, names = Figure(figsize=(7.5, 2), layout="constrained"), PEERS | OURS
    axes, seconds = figure.subplots(), json.loads((FOLDER / "rates-million.json").read_text())
    rates = [seconds["words"] / seconds[system] / 1000 for system in names]
    colours = ["#9aa0a6" if system in PEERS else "#1a66b3" for system in names]
    axes.bar_label(axes.barh([*names.values()], rates, color=colours), fmt="{:,.0f}", padding=3)
    axes.set_title("Thousands of words a second", loc="left", fontsize=10, fontweight="bold")
    axes.set(xticks=[], xlim=(0, 1.1 * max(rates)))
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.invert_yaxis()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig("docs/benchmarks/speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
