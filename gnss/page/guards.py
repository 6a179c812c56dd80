"""Answer only our own page: not another host name, and not another site in the same browser."""

from flask import Flask, Response, abort, request

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, port: int) -> None:
    """Check every request to the app, and mark every reply."""
    ending = "" if port == 80 else f":{port}"
    hosts = (f"127.0.0.1{ending}", f"localhost{ending}")

    @app.before_request
    def refuse_strangers() -> None:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:
            abort(403, f"this page answers only as http://{hosts[0]}/")
        is_foreign = request.headers.get("Origin", f"http://{host}") != f"http://{host}"
        if is_foreign or request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            abort(403, "this page does not answer other sites; paste its address into a new tab")
        if "Upgrade" in request.headers:
            abort(403, "this page has no websocket")

    @app.after_request
    def confine(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
