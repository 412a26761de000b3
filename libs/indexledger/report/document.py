"""The page as one file: its styles, its scripts, the chart library and its data."""

import base64
import gzip
import hashlib
import html
from importlib.metadata import distribution, version
from importlib.resources import files
from pathlib import Path
from string import Template

import msgspec

from indexledger.report.content import Content

# Each script comes after those that it uses.
_SCRIPTS = ("elements", "charts", "explanations", "oversight", "overview", "index_tabs", "index", "main")


def render(content: Content) -> str:
    """Users' text is only ever inside the packed data, which the scripts put on the page as text nodes."""
    own = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    charts, licence = _chart_library()
    parts = {"overview": content.overview} | {f"part-{place}": part for place, part in enumerate(content.parts)}
    return Template(_asset("report.html")).substitute(
        script_hashes=" ".join(f"'sha256-{_base64(hashlib.sha256(each.encode()).digest())}'" for each in (charts, own)),
        styles=_asset("report.css"),
        version=version("indexledger"),
        licence=html.escape(licence),
        data="\n".join(
            f'<script type="text/plain" id="{name}">{_packed(part)}</script>' for name, part in parts.items()
        ),
        charts=charts,
        scripts=own,
    )


def _asset(name: str) -> str:
    return (files(__package__) / "page" / name).read_text("utf-8")


def _chart_library() -> tuple[str, str]:
    """Read plotly.js and its licence from the installed package, without the slow import of plotly."""
    package = distribution("plotly")
    script = Path(str(package.locate_file("plotly/package_data/plotly.min.js"))).read_text("utf-8")
    return script, package.read_text("licenses/LICENSE.txt") or ""


def _packed(part: object) -> str:
    return _base64(gzip.compress(msgspec.json.encode(part), compresslevel=5, mtime=0))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
