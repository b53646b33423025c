"""Options that several commands share."""

import os
from pathlib import Path

import click


def user_data_dir(name: str = "nightbreath") -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / name


data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=user_data_dir,
    envvar="NIGHTBREATH_DATA_DIR",
    show_default="~/.local/share/nightbreath",
    show_envvar=True,
    help="The folder of the database.",
)

listen_option = click.option("--listen", metavar="HOST:PORT", help="Where to serve the page.")

config_option = click.option(
    "--config",
    type=click.Path(dir_okay=False, path_type=Path),
    envvar="NIGHTBREATH_CONFIG",
    show_envvar=True,
    help="A TOML file of settings.",
)
