"""Serve the map's static files."""

from pathlib import Path

from aiohttp import web

from resilienced.drawing.picture import STYLESHEET
from resilienced.web.replies import HEADERS

STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = {"Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; object-src 'none'"}

PAGE_FILES = {
    "/" if path.name == "index.html" else f"/static/{path.name}": path
    for path in (*STATIC.iterdir(), STYLESHEET)
    if path.suffix in _TYPES
}


def page_routes() -> list[web.RouteDef]:
    """Read the files now, so that an upgrade on disk cannot pair a new page with this older daemon."""
    contents = {route: path.read_bytes() for route, path in PAGE_FILES.items()}

    async def serve(request: web.Request) -> web.Response:
        kind = _TYPES[PAGE_FILES[request.path].suffix]
        return web.Response(body=contents[request.path], content_type=kind, charset="utf-8", headers=HEADERS | _POLICY)

    return [web.get(route, serve) for route in PAGE_FILES]
