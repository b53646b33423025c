"""The live page and its buttons."""

from typing import cast, get_args

from flask import Blueprint, abort, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from web.backend import backend
from web.live import Command
from web.responses import as_json, wants_json

blueprint = Blueprint("tonight", __name__)


@blueprint.get("/")
def tonight() -> str:
    night_id = backend().device.status().night_id
    latest = backend().nights.get(night_id) if night_id else None
    latest = latest or next(iter(backend().nights.newest(1)), None)
    return render_template("tonight.html", latest=latest, today=backend().diary.today())


@blueprint.post("/commands/<name>")
def command(name: str) -> ResponseReturnValue:
    if name not in get_args(Command):
        abort(404)
    backend().device.command(cast(Command, name))
    return as_json({"accepted": name}, 202) if wants_json() else redirect(url_for(".tonight"), 303)
