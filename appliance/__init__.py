"""The hub: command line, settings, capture, the loop, the store and file formats."""

from functools import cache


@cache
def version() -> str:
    from importlib import metadata  # slow to import, and capture processes never ask

    return metadata.version("nightbreath")
