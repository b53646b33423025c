"""The routes that need no login, and the one that ends it."""

from flask import Blueprint, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import TooManyRequests

from web.access import guard
from web.responses import as_json
from web.views import inputs

blueprint = Blueprint("login", __name__)


@blueprint.get("/healthz")
def healthz() -> ResponseReturnValue:
    return as_json({"ok": True})


@blueprint.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    onward = inputs.local_path(request.values.get("next"), url_for("tonight.tonight"))

    def form(error: str | None = None) -> str:
        return render_template("login.html", onward=onward, error=error)

    if current_app.config["OPEN_ACCESS"]:
        return redirect(onward, 303)
    if request.method != "POST":
        return redirect(onward, 303) if guard.logins().holds(guard.token()) else form()
    try:
        if not guard.is_password(request.form.get("password", "")):
            return form("That is not the password."), 401
    except TooManyRequests as error:
        return form(error.description), 429, {"Retry-After": str(error.retry_after)}
    guard.hand_out(guard.logins().begin())
    return redirect(onward, 303)


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    guard.logins().end(guard.token())
    return redirect(url_for("login.login"), 303)
