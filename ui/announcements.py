"""How a run, in any thread, tells the desktop what it has made. Without a desktop nobody listens."""

from __future__ import annotations

import re
from html import unescape

from qgis.PyQt.QtCore import QObject, pyqtSignal


class _Announcements(QObject):
    # The id of a layer that was loaded into the project, and the key of its style.
    layer_loaded = pyqtSignal(str, str)
    # The path of a web page that was written, its title, and whether it is a report.
    page_written = pyqtSignal(str, str, bool)


announcements = _Announcements()


def page_title(text: str) -> str:
    """The title of a web page; empty if the text is none."""
    found = re.search(r"<title>(.*?)</title>", text[:20_000], re.DOTALL) if text.startswith("<!DOCTYPE html>") else None
    return unescape(found[1]) if found else ""
