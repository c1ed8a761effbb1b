"""Writing a report's files, so that an interruption or a full disk leaves the earlier ones whole."""

import base64
import io
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure as Canvas

from experiments.render.document import Figure, Report
from experiments.render.pages import render
from experiments.render.plots import STYLE, own_looks
from experiments.runner.clock import announced
from experiments.runner.results import Results

PAGES = "report.md", "index.html", "table.tex"
_NO_DATES = {"png": {"Software": None}, "pdf": {"CreationDate": None, "Creator": None, "Producer": None}}


def _move_in(files: list[Path], folder: Path, backups: Path) -> None:
    """All of them or none. Windows refuses to replace a file that a program such as Excel holds open."""
    backups.mkdir()
    moved: list[Path] = []
    try:
        for file in files:
            target = folder / file.name
            if target.is_file():
                shutil.copy2(target, backups / file.name)
            file.replace(target)
            moved.append(target)
    except BaseException as error:
        for path in moved:
            if (backups / path.name).exists():
                (backups / path.name).replace(path)
            else:
                path.unlink()
        if not isinstance(error, OSError):
            raise
        advice = (
            "close the program that has it open, and run again"
            if isinstance(error, PermissionError)
            else error.strerror
        )
        raise OSError(f"cannot replace {target}: {advice}; the earlier files and the finished cases are kept") from None


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A place to write files, which move into the folder only when all of them are complete."""
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        yield staging
        for path in staging.iterdir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        _move_in(sorted(staging.iterdir()), folder, staging / ".earlier")
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _images(figure: Figure) -> dict[str, bytes]:
    images = {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore", UserWarning)  # an empty log axis, or a glyph missing from a user's label
        canvas = Canvas(figure.size, layout="constrained")
        figure.draw(canvas)
        for kind, metadata in _NO_DATES.items():
            canvas.savefig(buffer := io.BytesIO(), format=kind, dpi=120, metadata=metadata)
            canvas.set_layout_engine("none")  # the layout is settled, and is the slow part
            images[kind] = buffer.getvalue()
    return images


def write_report(folder: Path, report: Report, results: Results | None = None) -> None:
    """Write the pages and figures, and with them the results if given."""
    with announced(f"Writing the report to {folder}."), staged(folder) as staging, own_looks():
        if results:
            results.write(staging)
        embedded = {}
        for figure in report.figures:
            images = _images(figure)
            embedded[figure.name] = base64.b64encode(images["png"]).decode()
            for kind, data in images.items():
                (staging / f"{figure.name}.{kind}").write_bytes(data)
        has_rows = results is not None or (folder / "results.csv").exists()
        for name in PAGES:
            (staging / name).write_text(
                render(name, report=report, embedded=embedded, has_rows=has_rows), encoding="utf-8"
            )
