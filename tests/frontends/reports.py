"""Reading a report: as text, and as a browser lays it out."""

import base64
import gzip
import json
import os
import re
import shutil
import subprocess
from collections import defaultdict
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

from biomul._frontends.report.sections import families

SPECIES, POLYPLOID = "(((a,x),b),(c,d));", "(((a,x),b),((c,x),d));"
GENES = [POLYPLOID] * 36 + ["(((a,b),x),(c,d));"] * 4


def draw_one_family(monkeypatch):
    """The pictures of ten discordant families would take most of a test's time."""
    monkeypatch.setattr(families, "MOST_ROWS", 1)


def report_of(cli, *words):
    status, html, err = cli("report", *words)
    assert status == 0, err
    return Page(html)


class Page(HTMLParser):
    """The text in each section and kind of element, the downloads, and the links and anchors."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.files, self.tags = defaultdict(list), {}, set()
        self.links, self.anchors = [], set()
        self._section = self._tag = ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self._tag = tag
        if tag in ("section", "nav"):
            self._section = attrs.get("id", tag)
            self.anchors.add(self._section)
        if name := attrs.get("download"):
            data = base64.b64decode(attrs["href"].partition(",")[2])
            self.files[name] = (gzip.decompress(data) if name.endswith(".gz") else data).decode()
        elif tag == "a":
            self.links.append((self._section, attrs["href"]))

    def handle_endtag(self, tag):
        if tag == "a":
            self._tag = "li"

    def handle_data(self, data):
        if data.strip():
            self.texts[self._section, self._tag].append(data)

    def finding(self, section):
        return self.texts[section, "p"][0]

    def prose(self, section):
        """The sentences of a section, without its tables and pictures."""
        return " ".join(self.texts[section, "p"] + self.texts[section, "li"])


_PROBE = """<script>onload = () => {
  const all = query => [...document.querySelectorAll(query)];
  const findings = document.querySelector("#findings").getBoundingClientRect().bottom;
  all("details").forEach(x => x.open = true);
  const clipped = all("svg text").filter(text => {
    const a = text.getBoundingClientRect(), b = text.closest("svg").getBoundingClientRect();
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 3;
  });
  const pixels = text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().d;
  parent.postMessage({
    width: innerWidth,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    end_of_findings: findings,
    heights: all("svg").map(x => x.getBoundingClientRect().height),
    texts: all("svg text").map(x => x.textContent),
    smallest_text: Math.min(...all("svg text").map(pixels)),
    clipped: clipped.map(x => x.textContent),
    foreign: all("img, iframe, object").length,
    dangling: all("use").filter(x => !document.querySelector(x.href.baseVal)).length,
    requests: performance.getEntriesByType("resource").length,
  }, "*");
}</script>"""
# A headless window cannot be as narrow as a phone, but a frame can.
_FRAME = """<body><script>onmessage = event => {{
  document.body.textContent = "FOUND" + btoa(escape(JSON.stringify(event.data)));
}}</script><iframe src="page.html" width="{width}" height="800"></iframe>"""


def in_browser(html, folder, width):
    """What the probe measures in headless Chromium, in a window of so many pixels."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    # The page's policy forbids scripts, and would hide a request that it blocks.
    html, n_policies = re.subn('<meta http-equiv="Content-Security-Policy".*', _PROBE, html)
    assert n_policies == 1
    (folder / "page.html").write_text(html, "utf-8")
    (folder / "frame.html").write_text(_FRAME.format(width=width), "utf-8")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update --virtual-time-budget=60000
        --dump-dom""".split()
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={folder / 'profile'}", (folder / "frame.html").as_uri()]
    dom = subprocess.run([browser, *flags], capture_output=True, check=True, timeout=300).stdout
    return json.loads(unquote(base64.b64decode(re.search(rb"<body>FOUND([^<]*)", dom)[1])))
