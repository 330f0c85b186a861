"""Score the project's model, and say so wherever its figures rest on the stand-in sample."""

import json
import sys
from dataclasses import replace
from pathlib import Path

from spacy_crf_products.api.evaluating import evaluate
from spacy_crf_products.cli._process import as_command

from .downloads import STAND_IN


def main() -> None:
    model = Path("training/model-best")
    result = evaluate("corpus/test.spacy", model, train="corpus/train.spacy")
    if STAND_IN.is_file():
        caution = STAND_IN.read_text("utf8").strip()
        data = f"{result.data} (stand-in)"
        result = replace(result, data=data, cautions=(caution, *result.cautions))
        meta = json.loads((model / "meta.json").read_bytes())  # `spacy package` publishes its F1
        (model / "meta.json").write_text(json.dumps(meta | {"description": caution}, indent=2))
    result.to_html("metrics/report.html")
    print(result)


if __name__ == "__main__":
    with as_command():
        if "--caution" not in sys.argv:
            main()
        elif STAND_IN.is_file():  # under the scores that `spacy train` has printed
            print(STAND_IN.read_text("utf8"))
