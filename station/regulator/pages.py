"""The regulator's pages: lanes, backlog, pass rates and flags, behind a log-in."""

from flask import Blueprint, abort, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from station.regulator import accounts
from station.regulator.status import flags_of, status
from station.regulator.store import Store, bounded

FLAGS_A_PAGE = 100
LAST_PAGE = 10**6


def blueprint(store: Store) -> Blueprint:
    bp = Blueprint("pages", __name__)

    @bp.before_request
    def require_log_in() -> ResponseReturnValue | None:
        g.user = accounts.name_of(store, session["mark"]) if "mark" in session else None
        if g.user is None and request.endpoint != "pages.log_in":
            return redirect(url_for(".log_in"))
        return None

    @bp.route("/login", methods=["GET", "POST"])
    def log_in() -> ResponseReturnValue:
        if request.method != "POST":
            return render_template("login.html", refused=False)
        mark = accounts.log_in(store, request.form["name"], request.form["password"])
        if mark is None:
            return render_template("login.html", refused=True), 401
        session.clear()
        session["mark"] = mark
        return redirect(url_for(".lanes"), 303)

    @bp.post("/logout")
    def log_out() -> ResponseReturnValue:
        accounts.log_out(store, session.pop("mark"))
        return redirect(url_for(".log_in"), 303)

    @bp.get("/")
    def lanes() -> ResponseReturnValue:
        return render_template("lanes.html", status=status(store, most_flags=0))

    @bp.get("/lanes/<lane_id>")
    def lane(lane_id: str) -> ResponseReturnValue:
        found = status(store, bounded(lane_id), most_flags=0).lanes or abort(404)
        page = min(max(1, request.args.get("page", 1, type=int)), LAST_PAGE)
        code = bounded(request.args.get("code", "")) or None
        flags = flags_of(store, lane_id, code, FLAGS_A_PAGE + 1, (page - 1) * FLAGS_A_PAGE)
        return render_template(
            "lane.html",
            lane=found[0],
            flags=flags[:FLAGS_A_PAGE],
            code=code,
            page=page,
            more=len(flags) > FLAGS_A_PAGE,
        )

    return bp
