"""The history's pages."""

import re
from datetime import timedelta

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from procedures.messages import Message
from procedures.results import ProcedureName, Verdict
from station.api.roles import STAFF
from station.records.index import Query
from station.records.reader import Reader
from web_ui import forms
from web_ui.access import allow, config, lane_time, reader
from web_ui.history.spreadsheet import csv_chunks
from web_ui.i18n import language

bp = Blueprint("history", __name__, url_prefix="/history")

PAGE = 20
FILTERS = ("q", "verdict", "procedure", "from", "to")
MAX_TEXT = 100
PAGES_REMEMBERED = 50


def _query() -> Query:
    query = Query(
        text=forms.text("q")[:MAX_TEXT],
        verdict=forms.choice("verdict", Message("Verdict"), Verdict),
        procedure=forms.choice("procedure", Message("Test method"), ProcedureName),
        first_day=forms.day("from", Message("First day")),
        last_day=forms.day("to", Message("Last day")),
    )
    if query.first_day and query.last_day and query.first_day > query.last_day:
        raise forms.BadField("to", Message("The last day is before the first."))
    return query


def _trail() -> list[str]:
    """The entry that each page so far ended on. New inspections then shift no page."""
    return re.findall(r"[0-9]{1,15}", forms.text("before"))[-PAGES_REMEMBERED:]


@bp.get("")
@allow(STAFF)
def index() -> ResponseReturnValue:
    filters = {name: value for name in FILTERS if (value := forms.text(name)[:MAX_TEXT])}
    try:
        query = _query()
    except forms.BadField as error:
        return render_template("history/index.html", filters=filters, mistake=error.message), 400
    trail = _trail()
    rows = reader().search(query, PAGE + 1, int(trail[-1]) if trail else None)
    return render_template(
        "history/index.html",
        filters=filters,
        rows=rows[:PAGE],
        newer=".".join(trail[:-1]) if trail else None,
        older=".".join([*trail, str(rows[PAGE - 1].seq)]) if len(rows) > PAGE else None,
        here=request.full_path.rstrip("?"),
    )


@bp.get("/day")
@allow(STAFF)
def day() -> ResponseReturnValue:
    today = lane_time().date()
    shown = forms.day("day", Message("Date")) or today
    summary = reader().day_summary(shown)
    passed = summary.verdicts[Verdict.PASS]
    judged = passed + summary.verdicts[Verdict.FAIL]
    rows = reader().matching(Query(first_day=shown, last_day=shown))
    return render_template(
        "history/day.html",
        summary=summary,
        pass_pct=round(100 * passed / judged) if judged else None,
        unsigned=sum(row.signed_by is None for row in rows),
        earlier=shown - timedelta(days=1),
        later=shown + timedelta(days=1) if shown < today else None,
    )


@bp.get("/export.csv")
@allow(STAFF)
def export() -> ResponseReturnValue:
    query, code = _query(), language()
    journal = Reader.open(config().data_dir)  # the request's own is closed before the last row
    chunks = csv_chunks(journal.matching(query), code, journal.simulated)
    response = Response(chunks, mimetype="text/csv")
    response.call_on_close(journal.close)
    days = dict.fromkeys(str(day) for day in (query.first_day, query.last_day) if day)
    name = "_".join(["inspections", *days])
    response.headers.set("Content-Disposition", "attachment", filename=f"{name}.csv")
    return response
