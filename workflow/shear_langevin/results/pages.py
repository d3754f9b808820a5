"""Fill in the templates of the reports."""

import re
from pathlib import Path
from typing import Any

import jinja2

from .. import __version__


def _typeset(text: object) -> str:
    """True minus signs, and no line break inside a measurement."""
    signed = re.sub(r"(?<![A-Za-df-z])-(?=\d)", "−", str(text))
    return re.sub(r" ([±=]) ", "\u00a0\\1\u00a0", signed)


def render(template: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["typeset"] = _typeset
    return environment.get_template(f"{template}.html.jinja").render(version=__version__, **content)
