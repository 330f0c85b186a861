import sys

from . import run


def main() -> int | None:
    return run("word_table")


if __name__ == "__main__":
    sys.exit(main())
