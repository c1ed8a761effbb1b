"""Starts the command line."""

import sys
from pathlib import Path


def main() -> int:
    # The current folder comes first on the path, and may hold a user's own `experiments` or `generators`.
    home = Path(__file__).resolve().parent.parent
    shadows = [p for p in sys.path if Path(p).resolve() != home and _holds_our_names(Path(p))]
    sys.path[:] = [p for p in sys.path if p not in shadows] + shadows
    try:
        from experiments.cli import main as run
    except KeyboardInterrupt:
        return 130
    return run(sys.argv[1:])


def _holds_our_names(folder: Path) -> bool:
    names = ("experiments", "experiments.py", "generators", "generators.py")
    return any((folder / name).exists() for name in names)


if __name__ == "__main__":
    sys.exit(main())
