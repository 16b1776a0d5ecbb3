"""The manual, read inside QGIS from the pages that ship with the plugin."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from .resources import tr

ROOT = Path(__file__).resolve().parents[1]
# The other pages follow these, by name.
FIRST_PAGES = ("tutorial", "maps", "readings", "rivers")


def pages() -> list[Path]:
    """The manual's files, in reading order."""
    found = sorted((ROOT / "docs").glob("*.md"))
    found.sort(key=lambda page: FIRST_PAGES.index(page.stem) if page.stem in FIRST_PAGES else len(FIRST_PAGES))
    return [*found, ROOT / "README.md"]


def _heading(page: Path) -> str:
    return page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


class Manual(QDialog):
    """A list of the pages beside the one that is open."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("RiverKrige manual"))
        self.resize(1000, 700)
        self._pages = pages()
        self.contents = QListWidget()
        self.contents.addItems(list(map(_heading, self._pages)))
        self.contents.setMaximumWidth(240)
        self.browser = QTextBrowser()
        self.browser.setOpenLinks(False)
        self.browser.setSearchPaths([str(ROOT), str(ROOT / "docs")])
        self.browser.document().setDocumentMargin(16)
        layout = QHBoxLayout(self)
        layout.addWidget(self.contents)
        layout.addWidget(self.browser, 1)
        self.contents.currentRowChanged.connect(self._open)
        self.browser.anchorClicked.connect(self.follow)
        self.contents.setCurrentRow(0)

    def _open(self, row: int) -> None:
        # Qt reads Markdown from 5.14 on.
        show = getattr(self.browser, "setMarkdown", self.browser.setPlainText)
        show(self._pages[row].read_text(encoding="utf-8"))

    def follow(self, link: QUrl) -> None:
        """Turn to another page, or hand a web address to the user's browser."""
        names = [page.name for page in self._pages]
        if link.isRelative() and link.fileName() in names:
            self.contents.setCurrentRow(names.index(link.fileName()))
        elif link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
