"""The .m files that a source can reach from its folder."""

import re
from pathlib import Path

#: Octave's own marks on a folder: a package, and a class.
_FOLDER_MARKS = "+@"


def mentioned_files(root: Path, source: bytes) -> list[Path]:
    """Those whose name is a word of the source, and all in `private` or in a folder whose name is one.

    That is more than it calls, and misses only names that it puts together while running.
    """
    words = set(re.findall(r"\w+", source.decode(errors="replace")))
    files = []
    for path in sorted(root.iterdir()):
        if path.suffix == ".m" and path.stem in words and path.is_file():
            files.append(path)
        elif path.name.lstrip(_FOLDER_MARKS) in words | {"private"} and path.is_dir():
            files += sorted(file for file in path.rglob("*.m") if file.is_file())
    return files
