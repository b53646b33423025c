"""The diary: one entry a date, which may be written before the night."""

import datetime as dt
import re
from collections import Counter

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from web.backend import backend
from web.figures import trends
from web.records import DiaryEntry
from web.views import inputs

DAYS_A_PAGE = 14
OFFER_TAGS_FROM_DAYS = 90
LONGEST_NOTE = 2000
LONGEST_TAG = 30
MOST_TAGS = 12
RATINGS = {"": None, "1": 1, "2": 2, "3": 3, "4": 4, "5": 5}
ANSWERS = {"": None, "yes": True, "no": False}
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")

blueprint = Blueprint("diary", __name__, url_prefix="/diary")


@blueprint.get("")
def diary() -> str:
    today = backend().diary.today()
    last = inputs.date(request.args["until"]) if request.args.get("until") else today
    dates = [last - dt.timedelta(days) for days in range(DAYS_A_PAGE)]
    stored = backend().nights.between(dates[-1], last)
    return render_template(
        "diary.html",
        dates=dates,
        today=today,
        entries=backend().diary.between(dates[-1], last),
        judged={date: n for date, n in trends.trend_nights(stored).items() if n.summary.band},
        earlier=dates[-1] - dt.timedelta(1),
        later=min(last + dt.timedelta(DAYS_A_PAGE), today) if last < today else None,
    )


@blueprint.route("/<date>", methods=["GET", "POST"])
def entry(date: str) -> ResponseReturnValue:
    day = inputs.date(date)
    onward = inputs.local_path(request.values.get("next"), url_for(".diary"))
    recent = backend().diary.between(day - dt.timedelta(OFFER_TAGS_FROM_DAYS), day)
    shown, error = recent.get(day, DiaryEntry(date=day)), None
    if request.method == "POST":
        shown = _from_form(day)
        error = _fault(shown) or _save(shown)
        if not error:
            flash("The diary is saved.")
            return redirect(onward, 303)
    used = Counter(tag for other in recent.values() for tag in other.tags)
    page = render_template(
        "diary_entry.html",
        entry=shown,
        offered=list(
            dict.fromkeys([*shown.tags, *(tag for tag, _ in used.most_common(MOST_TAGS))])
        ),
        onward=onward,
        error=error,
        longest_note=LONGEST_NOTE,
    )
    return page, 400 if error else 200


def _from_form(date: dt.date) -> DiaryEntry:
    form = request.form
    for name, choices in (
        ("condition", RATINGS),
        ("freshness", RATINGS),
        ("alcohol", ANSWERS),
        ("smoking", ANSWERS),
    ):
        if form.get(name, "") not in choices:
            abort(400, f"{name} must be empty or one of {', '.join(filter(None, choices))}.")
    typed = CONTROL_CHARACTERS.sub("", ",".join(form.getlist("tags"))).split(",")
    tags = (" ".join(tag.lower().split()) for tag in typed)
    return DiaryEntry(
        date=date,
        condition=RATINGS[form.get("condition", "")],
        freshness=RATINGS[form.get("freshness", "")],
        alcohol=ANSWERS[form.get("alcohol", "")],
        smoking=ANSWERS[form.get("smoking", "")],
        tags=tuple(dict.fromkeys(tag for tag in tags if tag)),
        note=CONTROL_CHARACTERS.sub("", form.get("note", "")).strip(),
    )


def _fault(entry: DiaryEntry) -> str | None:
    if len(entry.note) > LONGEST_NOTE:
        return f"the note has {len(entry.note):,} characters, and may have {LONGEST_NOTE:,}"
    if len(entry.tags) > MOST_TAGS:
        return f"a night may have {MOST_TAGS} tags, and this has {len(entry.tags)}"
    if any(len(tag) > LONGEST_TAG for tag in entry.tags):
        return f"a tag may have {LONGEST_TAG} characters; put commas between tags"
    return None


def _save(entry: DiaryEntry) -> str | None:
    """Why it could not be saved. The form then comes back with what was typed."""
    try:
        backend().diary.put(entry)
    except backend().refusal as error:
        return str(error)
    return None
