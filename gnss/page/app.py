"""The page's routes. A view's query is its form, so a reload or a bookmark keeps the study."""

import io
import threading
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

import xarray as xr
from flask import Flask, abort, redirect, render_template, request, send_file, send_from_directory
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

import gnss
from gnss.page import downloads, studies
from gnss.page.answers import answer
from gnss.page.forms import form_fields, service_groups
from gnss.page.guards import guard
from gnss.page.jobs import Job, Jobs
from gnss.page.questions import form_question, read_entries
from gnss.page.uploads import MAX_FILE_BYTES, Uploads, base_name
from gnss.page.views import FILE_KEYS, PLACES, REGIONS, VIEWS, Entries, View, place_of

_POLL_S = 0.3
_MOST_SUGGESTED = 12
_DAY_S = 86_400
_STATIC_TYPES = {"js": "text/javascript", "css": "text/css"}


def create_app(port: int, uploads: Uploads, jobs: Jobs, stored: Sequence[xr.Dataset] = ()) -> Flask:
    """For a server on this loopback port. With stored results, it opens on the first."""
    app = Flask(__name__, static_folder=None)
    routes = _Routes(uploads, jobs)
    app.config["MAX_CONTENT_LENGTH"] = MAX_FILE_BYTES
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    guard(app, port)
    view = f"/<any({','.join(VIEWS)}):name>"
    app.add_url_rule("/", "home", lambda: redirect("/results/1" if stored else "/assess"))
    app.add_url_rule("/results/<int:number>", "stored", partial(_stored, stored))
    app.add_url_rule("/static/<filename>", "static", _static)
    app.get("/plotly.js")(_plotly)
    app.get("/sites")(_sites)
    app.get(view)(_page)
    app.post(f"{view}/jobs")(routes.start)
    app.post(f"{view}/uploads")(routes.upload)
    app.post(f"{view}/study")(_open_study)
    app.get("/jobs/<name>")(routes.poll)
    app.delete("/jobs/<name>")(routes.forget)
    app.get("/jobs/<name>/<ending>")(routes.download)
    app.register_error_handler(gnss.InputError, lambda error: (routes.refusal(error), 400))
    app.register_error_handler(
        HTTPException, lambda error: ({"error": error.description}, error.code)
    )
    # Loads the tables.
    threading.Thread(target=gnss.find_sites, args=("RJSS",), daemon=True).start()
    return app


def _static(filename: str) -> ResponseReturnValue:
    """With a type of our own: on Windows, Python's table of types comes from the registry, which can be wrong."""
    kind = _STATIC_TYPES.get(filename.rpartition(".")[2]) or abort(404)
    return send_from_directory(str(files("gnss.page") / "static"), filename, mimetype=kind)


def _plotly() -> ResponseReturnValue:
    return send_file(
        str(files("plotly") / "package_data/plotly.min.js"), "text/javascript", max_age=_DAY_S
    )


def _page(name: str) -> ResponseReturnValue:
    view = VIEWS[name]
    given = read_entries(request.args.items(multi=True))
    place = view.place_in(given)
    elsewhere = {
        key: texts for key, texts in view.example.items() if place_of(key) not in ("", place)
    }
    entries = elsewhere | given if given else view.example
    return render_template(
        "page.html",
        view=view,
        views=VIEWS.values(),
        fields=form_fields(view, entries),
        place=place,
        places=PLACES,
        regions=REGIONS,
        strays=view.strays(given),
        most_bytes=MAX_FILE_BYTES,
        version=gnss.__version__,
    )


def _stored(results: Sequence[xr.Dataset], number: int) -> ResponseReturnValue:
    if not 1 <= number <= len(results):
        abort(404, "there is no such result; give it to gnss serve")
    shown = answer(results[number - 1])
    return render_template(
        "stored.html", views=VIEWS.values(), count=len(results), version=gnss.__version__, **shown
    )


def _sites() -> ResponseReturnValue:
    try:
        rows = list(gnss.find_sites(request.args.get("q", "")[:100]))
    except gnss.InputError:
        rows = []
    return {
        "html": render_template(
            "sites.html", rows=rows[:_MOST_SUGGESTED], more=len(rows) > _MOST_SUGGESTED
        )
    }


def _address(view: View, entries: Entries) -> str:
    return f"/{view.name}?{urlencode(entries, doseq=True)}"


def _open_study(name: str) -> ResponseReturnValue:
    return {"address": _address(*studies.open_study(request.get_data(), VIEWS[name]))}


class _Routes:
    """Those that need the server's uploads and jobs."""

    def __init__(self, uploads: Uploads, jobs: Jobs) -> None:
        self._uploads = uploads
        self._jobs = jobs

    def refusal(self, error: gnss.InputError) -> dict[str, Any]:
        message = self._uploads.without_folders(str(error)).removeprefix(f"{error.field}: ")
        return {"error": message, "field": error.field}

    def start(self, name: str) -> ResponseReturnValue:
        view = VIEWS[name]
        entries = read_entries(request.form.items(multi=True))
        reply = {}
        if "model" in view.settings:
            chosen = entries.get("model", [""])
            reply["services"] = render_template(
                "options.html", groups=service_groups(entries), chosen=chosen
            )
        try:
            job = self._jobs.start(form_question(view, entries, self._uploads))
        except gnss.InputError as error:
            return reply | self.refusal(error), 400
        return reply | {"job": f"/jobs/{job.name}"}

    def upload(self, name: str) -> ResponseReturnValue:
        """The query is the form, with the field and the file's name. The reply is the form with the file in it."""
        entries = read_entries(request.args.items(multi=True))
        key, file = (entries.pop(own, [""])[0] for own in ("upload_to", "upload_as"))
        token = self._uploads.add(file, request.get_data())
        kept = []
        if key in FILE_KEYS:
            kept = [text for text in entries.get(key, []) if self._stays_beside(key, text, token)]
        return {"address": _address(VIEWS[name], entries | {key: [*kept, token]})}

    def _stays_beside(self, key: str, text: str, token: str) -> bool:
        """An upload takes the place of the missing file of its name, and of the nominal constellations."""
        if key in ("orbits", "compare") and text in ("gps24", "galileo24"):
            return False
        own = text.partition("@")[0]
        is_missing = "/" not in own or not self._uploads.find(own)
        return own != token and not (is_missing and base_name(own) == base_name(token))

    def _job(self, name: str) -> Job:
        return self._jobs.find(name) or abort(
            404, "this result is no longer kept; run the study again"
        )

    def poll(self, name: str) -> ResponseReturnValue:
        job = self._job(name)
        job.is_over.wait(_POLL_S)
        if job.error:
            return self.refusal(job.error), 400
        if job.result is None:
            state = job.state if self._jobs.is_ready.is_set() else "starting"
            return {"state": state, "share": job.share}
        question = job.question
        airport = VIEWS["airport"]
        at_a_site = {
            key: texts for key, texts in question.entries.items() if key in airport.settings
        }
        return answer(
            job.result,
            clean=self._uploads.without_folders,
            job=f"/jobs/{job.name}",
            downloads=downloads.offered(job.result),
            command=studies.command(question, job.result),
            has_files=bool(question.files),
            at_a_site=at_a_site | {"highest_mask": ["true"]}
            if question.view.name == "map"
            else None,
        )

    def forget(self, name: str) -> ResponseReturnValue:
        self._jobs.forget(name)
        return {}

    def download(self, name: str, ending: str) -> ResponseReturnValue:
        job = self._job(name)
        if job.result is None or ending not in downloads.offered(job.result):
            abort(404, "this study has no such file")
        content = downloads.content(job.question, job.result, ending, self._uploads.folder)
        return send_file(
            io.BytesIO(content),
            "application/octet-stream",
            True,
            f"{job.question.view.name}.{ending}",
        )
