"""Filling the template."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

from biomul import __version__
from biomul._frontends.report.embedding import Download
from biomul._frontends.report.sections import HEADINGS, Section


def template() -> Any:
    try:
        import jinja2
    except ImportError as error:
        raise ImportError("a report needs Jinja2; install biomul with its 'plot' extra") from error
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))


def page(sections: Mapping[str, Section], downloads: Sequence[Download], command: str) -> str:
    facts = {"headings": HEADINGS, "version": __version__, "command": command}
    return template().render(sections=sections, downloads=downloads, **facts)
