import sys

from . import run


def main() -> int | None:
    return run("bundled")


if __name__ == "__main__":
    sys.exit(main())
