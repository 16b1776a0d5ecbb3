"""Invented tables, as text and as workbooks, and what the reader makes of them."""

import zipfile
from datetime import datetime
from textwrap import dedent
from xml.sax.saxutils import escape

import numpy as np

from riverkrige.core.curves.axis import to_moment
from riverkrige.core.records.files.text_table import read_text_table
from riverkrige.core.records.layouts.read import RecordFields, read_readings
from riverkrige.core.records.table import Table


def text_table(text, name="readings.csv", notes=None):
    return read_text_table(name, dedent(text).lstrip("\n").encode(), [] if notes is None else notes)


class Read:
    """The readings of a table at the sites A, B and C, or at others given by field."""

    def __init__(self, text, sites=None, name="readings.csv", **options):
        sites = sites or {"site_id": list("ABC")}
        notes = []
        table = text_table(text, name, notes) if isinstance(text, str) else text
        layer = Table("sites", list(sites), list(sites.values()))
        self.readings = read_readings(layer, None, table, RecordFields(**options), notes)
        self.log = "\n".join([*notes, self.readings.origin])
        known = self.readings[~np.isnan(self.readings.value)]
        self.sites = known.site.tolist()
        self.values = known.value.round(9).tolist()
        self.signs = [0] * len(self.values) if known.censored is None else known.censored.tolist()
        dated = known.kind == "date"
        self.times = [to_moment(time).isoformat(" ", "minutes") if dated else time for time in known.time.tolist()]


def write_workbook(path, rows, date_format="yyyy-mm-dd", from_1904=False):
    """The least that is a workbook, with its text in shared strings, as Excel keeps it."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = "http://schemas.openxmlformats.org/package/2006"
    strings = []

    def cell(reference, value):
        if isinstance(value, str):
            strings.append(f"<si><t>{escape(value)}</t></si>")
            return f'<c r="{reference}" t="s"><v>{len(strings) - 1}</v></c>'
        if isinstance(value, datetime):
            days = (value - (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))).total_seconds() / 86400
            return f'<c r="{reference}" s="1"><v>{days}</v></c>'
        return "" if value is None else f'<c r="{reference}"><v>{value}</v></c>'

    sheet = "".join(
        f'<row r="{number}">{"".join(cell(f"{chr(65 + at)}{number}", value) for at, value in enumerate(row))}</row>'
        for number, row in enumerate(rows, 1)
        if row
    )
    sheet_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{package}/content-types">'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{sheet_type}"/></Types>',
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{office}"><workbookPr date1904="{int(from_1904)}"/>'
        '<sheets><sheet name="Readings" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{package}/relationships">'
        f'<Relationship Id="rId1" Type="{office}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/styles.xml": f'<styleSheet {main}><numFmts><numFmt numFmtId="164" formatCode="{date_format}"/></numFmts>'
        '<cellStyleXfs><xf numFmtId="0"/></cellStyleXfs>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>',
        "xl/sharedStrings.xml": f"<sst {main}>{''.join(strings)}</sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet {main}><sheetData>{sheet}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path
