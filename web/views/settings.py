"""The settings that a sleeper needs, the password, and the device's check of itself."""

from collections.abc import Callable
from typing import Any

from flask import (
    Blueprint,
    Response,
    current_app,
    flash,
    redirect,
    render_template,
    request,
    url_for,
)
from flask.typing import ResponseReturnValue

from web.access import guard
from web.backend import Settings, backend
from web.responses import slow_job

# By the arrows printed on the sensor's board.
MOUNTINGS = {
    "x,y,z": "Chip up, Y arrow to the head (usual)",
    "-y,x,z": "Chip up, X arrow to the head",
    "-x,-y,z": "Chip up, Y arrow to the feet",
    "y,-x,z": "Chip up, X arrow to the feet",
    "-x,y,-z": "Chip down, Y arrow to the head",
    "y,x,-z": "Chip down, X arrow to the head",
    "x,-y,-z": "Chip down, Y arrow to the feet",
    "-y,-x,-z": "Chip down, X arrow to the feet",
}


def _switch(text: str) -> bool:
    return bool(["off", "on"].index(text))


# Only these can be changed from the page. Each reads its field's text.
FIELDS: dict[str, Callable[[str], object]] = {
    "night.auto_start": _switch,
    "night.bedtime_from": str,
    "night.bedtime_until": str,
    "led.brightness": float,
    "microphone.enabled": _switch,
    "microphone.name": str,
    "patch.chest_mounting": str,
    "patch.abdomen_mounting": str,
    "clips.enabled": _switch,
    "clips.keep_days": int,
}

blueprint = Blueprint("settings", __name__)


@blueprint.route("/settings", methods=["GET", "POST"])
def settings() -> ResponseReturnValue:
    if request.method != "POST":
        return _page()
    changes = _changes(backend().device.settings())
    try:
        backend().device.change_settings(changes)
    except backend().refusal as error:
        return _page(changes, settings_error=str(error)), 400
    flash("The settings are saved.")
    return redirect(url_for(".settings"), 303)


@blueprint.post("/settings/password")
def password() -> ResponseReturnValue:
    if error := _change_password():
        return _page(password_error=error), 400
    guard.hand_out(guard.logins().begin())
    flash("The password is changed. Every other browser has to log in again.")
    return redirect(url_for(".settings"), 303)


@blueprint.post("/clips/delete")
def delete_clips() -> ResponseReturnValue:
    count = backend().nights.delete_clips()
    flash(f"Clips deleted: {count}." if count else "There were no clips.")
    return redirect(url_for(".settings"), 303)


@blueprint.get("/doctor")
def doctor() -> str:
    with slow_job():
        return render_template("doctor.html", checks=backend().device.checks())


@blueprint.get("/doctor/report")
def bug_report() -> Response:
    with slow_job():
        response = Response(backend().device.bug_report(), mimetype="text/plain")
    response.headers.set("Content-Disposition", "attachment", filename="nightbreath-doctor.txt")
    return response


def _changes(now: Settings) -> Settings:
    """Only what differs, so that the rest still follows the settings file."""
    changes: dict[str, dict[str, Any]] = {}
    for name, read in FIELDS.items():
        if name not in request.form:
            continue
        text = request.form.getlist(name)[-1]  # a switch sends "off", and then "on" if it is on
        try:
            value = read(text)
        except ValueError:
            value = text  # which the device refuses, naming the setting
        section, key = name.split(".")
        if value != now[section][key]:
            changes.setdefault(section, {})[key] = value
    return changes


def _change_password() -> str | None:
    """Change it, or say why not."""
    if current_app.config["OPEN_ACCESS"]:
        return "the demo has no password"
    if not guard.is_password(request.form.get("current", "")):
        return "the current password is wrong"
    if request.form.get("new", "") != request.form.get("again", ""):
        return "the two new passwords differ"
    try:
        backend().keys.set_password(request.form.get("new", ""))
    except backend().refusal as error:
        return str(error)
    return None


def _page(
    typed: Settings | None = None, *, settings_error: str = "", password_error: str = ""
) -> str:
    now = backend().device.settings()
    values = {
        f"{section}.{key}": value
        for source in (now, typed or {})
        for section, keys in source.items()
        for key, value in keys.items()
    }
    return render_template(
        "settings.html",
        values=values,
        microphones={"": "Choose by itself"} | {n: n for n in backend().device.microphones()},
        mountings=MOUNTINGS,
        settings_error=settings_error,
        password_error=password_error,
    )
