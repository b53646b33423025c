"""The checks that every request passes. A route is closed unless it is named here."""

import hmac
import math
import re

from flask import Flask, Response, abort, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import TooManyRequests
from werkzeug.http import parse_cookie

from web.access.logins import LIFETIME_S, Logins, TooManyTriesError, csrf_token, new_token
from web.backend import backend
from web.responses import wants_json

OPEN_ENDPOINTS = {"static", "login.healthz", "login.login"}
READING_METHODS = {"GET", "HEAD", "OPTIONS"}
COOKIE = "nightbreath"
TOKEN_FORM = re.compile(r"[A-Za-z0-9_-]{43}")
HOST_FORM = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+?)\.?)(?::\d{1,5})?")

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "media-src 'self'; connect-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def install(app: Flask, logins: Logins, *, open_access: bool) -> None:
    app.extensions["logins"] = logins
    app.config["OPEN_ACCESS"] = open_access
    app.before_request(_check_host)
    app.before_request(_check_login)
    app.before_request(_check_change)
    app.after_request(_finish)
    app.jinja_env.globals.update(csrf_token=lambda: csrf_token(token()), open_access=open_access)


def logins() -> Logins:
    found: Logins = current_app.extensions["logins"]
    return found


def token() -> str:
    """This browser's token. One that has none is given one, which logs nobody in."""
    if "token" not in g:
        sent = request.cookies.get(COOKIE, "")
        if TOKEN_FORM.fullmatch(sent):
            g.token = sent
        else:
            hand_out(new_token())
    return str(g.token)


def hand_out(value: str) -> None:
    g.token, g.send_token = value, True


def is_password(attempt: str) -> bool:
    try:
        return logins().check_password(attempt, request.remote_addr or "")
    except TooManyTriesError as error:
        minutes = math.ceil(error.wait_s / 60)
        raise TooManyRequests(
            f"Too many wrong passwords. Try again in {minutes} min.",
            retry_after=math.ceil(error.wait_s),
        ) from error


def may_upload(app: Flask, cookie_header: str) -> bool:
    """For the server, which has to decide before it takes in a large body."""
    sent = parse_cookie(cookie_header).get(COOKIE, "")
    return bool(app.config["OPEN_ACCESS"] or app.extensions["logins"].holds(sent))


def _check_host() -> Response | None:
    """Against DNS rebinding: another site's name, pointed at this device."""
    host = HOST_FORM.fullmatch(request.headers.get("Host", "").lower())
    if host and backend().keys.is_own_host(host["v6"] or host["name"]):
        return None
    advice = "Use its address, or add the name to hosts under [page] in the settings file."
    return Response(
        f"This device does not answer to that name. {advice}\n", 400, None, "text/plain"
    )


def _check_login() -> ResponseReturnValue | None:
    if request.endpoint in OPEN_ENDPOINTS:
        return None
    if current_app.config["OPEN_ACCESS"] or _has_login() or _sent_password():
        g.logged_in = True
        return None
    if wants_json():
        abort(401, "Log in, or send the password by HTTP Basic authentication.")
    wanted = request.full_path.removesuffix("?") if request.method == "GET" else "/"
    return redirect(url_for("login.login", next=None if wanted == "/" else wanted), 303)


def _has_login() -> bool:
    sent = request.cookies.get(COOKIE, "")
    if not logins().holds(sent):
        return False
    if logins().renew(sent):
        hand_out(sent)
    return True


def _sent_password() -> bool:
    """Programs may read with the password. Changes always take a login and its CSRF token."""
    basic = request.authorization
    if basic is None or basic.type != "basic" or request.method not in READING_METHODS:
        return False
    return is_password(basic.password or "") or abort(401, "That is not the password.")


def _check_change() -> None:
    if request.method in READING_METHODS or request.endpoint is None:
        return
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2].lower() != request.headers["Host"].lower():
        abort(403, "That request came from another site, so nothing was changed.")
    sent = request.headers.get("X-CSRF-Token") or request.form.get("csrf_token", "")
    if not hmac.compare_digest(sent.encode(), csrf_token(token()).encode()):
        abort(403, "That form is out of date, so nothing was changed. Reload it and try again.")


def _finish(response: Response) -> Response:
    response.headers.update(HEADERS)
    if request.endpoint != "static":
        response.headers["Cache-Control"] = "no-store"
    if g.get("send_token"):
        # Not Secure: a device on a home network has no certificate.
        response.set_cookie(COOKIE, g.token, LIFETIME_S, httponly=True, samesite="Lax")
    return response
