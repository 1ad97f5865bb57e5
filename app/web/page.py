"""Serves the files of app/page. They need no key: the page sends one with its own calls to the API."""

import base64
import hashlib
import json
import re
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from pricing_core.units import DESK_UNITS

_FOLDER = Path(__file__).parents[1] / "page"


def _inline_scripts() -> str:
    """Those of index.html, by their hashes, as a content security policy allows them."""
    scripts = re.findall("<script>(.*?)</script>", (_FOLDER / "index.html").read_text("utf-8"), re.DOTALL)
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts)
    return " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)


_HEADERS = {
    "Cache-Control": "no-cache",  # or a browser could mix the modules of two releases
    "Content-Security-Policy": (
        f"default-src 'self'; script-src 'self' {_inline_scripts()}; base-uri 'none'; form-action 'none'"
    ),
}


class _Files(StaticFiles):
    def file_response(self, *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(*arguments, **keywords)
        response.headers.update(_HEADERS)
        return response


def add_page(app: FastAPI) -> None:
    files = _Files(directory=_FOLDER)
    units = json.dumps({name: unit._asdict() for name, unit in DESK_UNITS.items()})

    @app.get("/page/units.js", include_in_schema=False)
    async def desk_units() -> Response:
        return Response(
            f"export const DESK_UNITS = {units};\n", headers=_HEADERS, media_type="text/javascript"
        )

    app.mount("/page", files)

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)
