"""Options that several commands share."""

import os
from functools import partial
from pathlib import Path

import click

from appliance.settings import load_settings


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


def _check_settings(_: click.Context, __: click.Parameter, path: Path | None) -> None:
    load_settings(path)


_config = partial(
    click.option,
    "--config",
    type=click.Path(dir_okay=False, path_type=Path),
    envvar="NIGHTBREATH_CONFIG",
    show_envvar=True,
    help="A TOML file of settings.",
)
config_option = _config()
# For the commands that no setting affects. They take the option so that one set serves them all.
checked_config_option = _config(expose_value=False, callback=_check_settings)
