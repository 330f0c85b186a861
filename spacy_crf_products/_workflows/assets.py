import sys

from . import run


def main() -> int | None:
    return run("downloads")


if __name__ == "__main__":
    sys.exit(main())
