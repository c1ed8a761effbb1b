"""The installed version of this project."""

from importlib import metadata


def own_version() -> str:
    try:
        return metadata.version("csd-testbed")
    except metadata.PackageNotFoundError:
        return "not installed"
