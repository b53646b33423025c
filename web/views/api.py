"""JSON for programs."""

from flask import Blueprint, Response, url_for

from web.backend import backend
from web.responses import as_json
from web.views import inputs

USUAL_LIMIT = 100
MOST_LIMIT = 1000

blueprint = Blueprint("api", __name__, url_prefix="/api")


@blueprint.get("/status")
def status() -> Response:
    return as_json(backend().device.status())


@blueprint.get("/nights")
def nights() -> Response:
    limit = int(inputs.number("limit", 1, MOST_LIMIT, USUAL_LIMIT))
    offset = int(inputs.number("offset", 0, 10**9, 0))
    items = backend().nights.listing(limit + 1, offset)
    response = as_json(items[:limit])
    if len(items) > limit:
        following = url_for(".nights", limit=limit, offset=offset + limit)
        response.headers["Link"] = f'<{following}>; rel="next"'
    return response


@blueprint.get("/nights/<int:night_id>")
def night(night_id: int) -> Response:
    _, _, corrected = inputs.scored_night(night_id)
    return as_json(corrected)
