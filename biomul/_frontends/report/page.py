"""Filling the template."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

from biomul import __version__
from biomul._errors import BiomulWarning, message_of
from biomul._frontends.report import downloads
from biomul._frontends.report.analyses import Analyses
from biomul._frontends.report.atlas import Atlas
from biomul._frontends.report.content import Run, sentence
from biomul._frontends.report.sections import branches, events, families, inputs, polyploids

#: The sections after the findings, by their anchors.
HEADINGS = {
    "polyploidy": "Polyploids",
    "concordance": "Agreement with each branch",
    "events": "Duplications and losses",
    "families": "The most discordant families",
    "input": "What was read",
}
#: The sections whose findings stand on the first screen, and what they are called there.
_TOPICS = {
    "input": "Input",
    "polyploidy": "Polyploids",
    "concordance": "Branches",
    "events": "Duplications",
}


class _Finding(NamedTuple):
    topic: str
    anchor: str
    text: str
    points: Sequence[str] = ()


def template() -> Any:
    try:
        import jinja2
    except ImportError as error:
        raise ImportError("a report needs Jinja2; install biomul with its 'plot' extra") from error
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))


def page(analyses: Analyses, run: Run) -> str:
    """The whole report as HTML."""
    atlas, left_out = Atlas(analyses.species), inputs.left_out(analyses, run)
    sections = {
        "polyploidy": polyploids.section(analyses, run),
        "concordance": branches.section(analyses, run, atlas),
        "events": events.section(analyses, run, atlas),
        "families": families.section(analyses, run),
        "input": inputs.section(analyses, run, left_out),
    }
    findings = []
    for anchor, topic in _TOPICS.items():
        own = sections[anchor]
        findings.append(_Finding(topic, anchor, own.brief or own.finding, own.brief_points))
    findings.append(_Finding("Left out", "input", inputs.omissions(analyses, left_out)))
    # A warning has a class of its own if the input may not mean what it was taken to mean.
    serious = [warning for warning in run.warnings if type(warning) is not BiomulWarning]
    return template().render(
        findings=findings,
        warnings=[sentence(run.worded(message_of(warning))) for warning in serious],
        headings=HEADINGS,
        sections=sections,
        downloads=list(downloads.offered(analyses, left_out)),
        not_offered=list(downloads.not_offered(analyses, run)),
        version=__version__,
        command=run.command,
    )
