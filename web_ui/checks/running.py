"""What is due, the checks under way, and each check's results."""

from flask import abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from procedures.checks.drift import share
from procedures.checks.names import Check
from procedures.checks.wording import QUANTITIES
from procedures.messages import Message
from station.api.roles import STAFF
from station.checks import history
from station.checks.api import Answer, Question, StartChecks, Task
from station.records.equipment import CheckRecord
from web_ui import forms
from web_ui.access import allow, call, lane_state, reader
from web_ui.checks.blueprint import bp, named
from web_ui.checks.chart import chart

RESULTS_CHARTED = 60


@bp.get("/")
@allow(STAFF)
def overview() -> str:
    return render_template("checks/overview.html")


@bp.post("/start")
@allow(STAFF)
def start() -> ResponseReturnValue:
    check = forms.choice("check", Message("Equipment checks"), Check)
    call(StartChecks((check,) if check else ()))
    return redirect(url_for("checks.progress"), 303)


@bp.get("/progress")
@allow(STAFF)
def progress() -> ResponseReturnValue:
    """One question at a time: the one that was picked, or else the one that has waited longest."""
    under_way = lane_state().equipment.progress
    if under_way is None:
        return redirect(url_for("checks.overview"), 303)
    picked = request.args.get("question", type=int)

    def turn(question: Question) -> tuple[bool, bool, int]:
        return question.number != picked, question.task is Task.CONFIRM_WARM, question.number

    asking = {turn(step.question): step for step in under_way.steps if step.question}
    asked = asking[min(asking)] if asking else None
    return render_template("checks/progress.html", progress=under_way, asked=asked)


@bp.post("/answer")
@allow(STAFF)
def answer() -> ResponseReturnValue:
    label = Message("Equipment checks")
    number = forms.required("number", label, forms.whole("number", label))
    values = {}
    for quantity, (name, _) in QUANTITIES.items():
        if quantity in request.form:
            values[quantity] = forms.required(quantity, name, forms.number(quantity, name))
    call(Answer(number, values))
    return redirect(url_for("checks.progress"), 303)


@bp.get("/results/<name>")
@allow(STAFF)
def results(name: str) -> str:
    """The latest result, and the history of one of its points: the one picked, or the worst."""
    check = named(Check, name)
    status = next((each for each in lane_state().equipment.checks if each.check is check), None)
    if status is None:
        abort(404)
    entries = reader().newest(CheckRecord, check.value, RESULTS_CHARTED)
    page: dict[str, object] = {"status": status}
    if entries:
        series = history.by_point(entries)
        trends = history.by_point(history.since_adjustment(reader(), check))
        crossings = {i: history.crossing(each, entries[0].at) for i, each in enumerate(trends)}
        picked = request.args.get("point", -1, type=int)
        if not 0 <= picked < len(series):
            picked = max(
                range(len(series)),
                key=lambda i: (bool(crossings.get(i)), abs(share(series[i][-1][1]))),
            )
        page |= {
            "entry": entries[0],
            "points": [each[-1][1] for each in series],
            "picked": picked,
            "chart": chart(series[picked], crossings.get(picked)),
        }
    return render_template("checks/results.html", **page)
