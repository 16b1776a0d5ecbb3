from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from riverkrige.core.curves.axis import Axis, read_labels, to_days
from riverkrige.core.errors import RiverKrigeError
from riverkrige.core.records.cells.numbers import NumberReader
from riverkrige.core.records.cells.times import read_times
from riverkrige.core.records.files.text_table import inert, read_text_table
from riverkrige.core.records.ids import match_ids
from riverkrige.core.records.layouts.read import RecordFields, read_readings
from riverkrige.core.records.layouts.wide import detect_fields
from riverkrige.core.records.table import Table

DAY = to_days(datetime(2005, 7, 16))


def table(**columns):
    return Table("loggers", list(columns), list(columns.values()))


@pytest.mark.parametrize(
    "cell",
    [
        *"2005-07-16|2005/7/16|2005.07.16|20050716|16/07/2005|7/16/2005|16.07.05|16-Jul-05|16JUL2005".split("|"),
        *"16 July 2005|Jul 16, 2005|Saturday, July 16th, 2005|16. Juli 2005|16 juil. 2005|16 de julio de 2005".split(
            "|"
        ),
        *(date(2005, 7, 16), 20050716, 20050716.0, " 2005-07-16 00:00:00 ", "7/16/2005 12:00 AM"),
    ],
)
def test_spellings_of_a_date(cell):
    times = read_times([cell], str)
    assert (times.kind, times.values[0]) == ("date", DAY)


@pytest.mark.parametrize(
    "cell",
    [
        *"2005-07-16T14:30|2005-07-16 14:30:00.000|20050716T1430|200507161430|7/16/2005 2:30 "
        "p.m.|16.07.2005, 14:30".split("|"),
        *"2005-07-16T14:30:00Z|2005-07-16T16:30+02:00|2005-07-16 07:30:00 -0700|2005-07-17 00:00 "
        "UTC+9:30|2005-07-16 10:30 EDT".split("|"),
        datetime(2005, 7, 16, 15, 30, tzinfo=timezone(timedelta(hours=1))),
    ],
)
def test_spellings_of_a_moment(cell):
    times = read_times([cell], str)
    ahead = 0 if times.offset is None else float(times.offset[0]) / 1440
    assert times.values[0] - ahead == pytest.approx(to_days(datetime(2005, 7, 16, 14, 30)), abs=1e-8, rel=0)


def test_day_and_month_are_told_apart_by_the_column_or_by_asking():
    assert read_times(["01/07/2005", "16/07/2005"], str).values[0] == DAY - 15
    with pytest.raises(RiverKrigeError, match=r"'01/07/2005' is ambiguous.*DATE_ORDER"):
        read_times(["01/07/2005", "02/07/2005"], str)
    assert read_times(["07/01/2005"], str, "month_first").values[0] == DAY - 15
    with pytest.raises(RiverKrigeError, match="day first, but"):
        read_times(["16/07/2005", "07/17/2005"], str)


@pytest.mark.parametrize("cell", ["2005-02-30", "soon", "2005-07-16 25:00", "2005-07-16 10:00 XYZ", "38549"])
def test_a_bad_date_is_named(cell):
    with pytest.raises(RiverKrigeError, match=f"^1: '{cell}' is not a date"):
        read_times(["2005-07-16", cell], str)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([2004, "2005"], [2004, 2005]),
        (["Mär", "December"], [3, 12]),
        (["06:30", "1:00 pm"], [6.5, 13]),
        (["0,5", "2"], [0.5, 2]),
    ],
)
def test_times_that_are_not_dates(cells, values):
    times = read_times(cells, str)
    assert (times.kind, list(times.values)) == ("number", values)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234", "2.345,6", "1 234,5"], [1.5, 1234, 2345.6, 1234.5]),
        (["1.5", "1,234", "−2e3", " +.5 "], [1.5, 1234, -2000, 0.5]),
        (["13.160", "12.390"], [13.16, 12.39]),
        (["<0.05", "< 1", ">200", 3], [0.025, 0.5, 200, 3]),
        (["NA", "", None, "-9999", -999.0, "#N/A", -3.4e38, "7"], [np.nan] * 7 + [7]),
    ],
)
def test_spellings_of_numbers(cells, values):
    assert_allclose(NumberReader().read(cells, str), values)


def test_what_was_not_a_plain_number_is_reported_or_refused():
    reader = NumberReader()
    reader.read(["NA", "NA", "-9999", "<1", "4 U"], str)
    assert "3 values read as missing (2 × NA, 1 × -9999)" in reader.notes("t")[0]
    assert "2 values below a detection limit" in reader.notes("t")[1]
    for cells, message in (
        (["1", "warm"], "^1: 'warm' is not a number"),
        (["1,234", "7"], "DECIMAL_MARK"),
        (["1.2.3"], "not a number"),
    ):
        with pytest.raises(RiverKrigeError, match=message):
            NumberReader().read(cells, str)
    assert NumberReader("comma").read(["1,234"], str) == NumberReader(comma_hint=True).read(["1,234"], str) == 1.234


def test_ids_match_loosely_unless_that_would_merge_sites():
    assert list(match_ids(["007", " b  c ", 12.0], [7, "7.0", "B C", "012", None, "", "x"])) == [0, 0, 1, 2, -1, -1, -1]
    assert list(match_ids(["007", "7"], ["007", 7, "07"])) == [0, 1, -1]


@pytest.mark.parametrize(
    ("fields", "labels"),
    [
        (["t_m3", "t_0p5", "t_12"], ["m3", "0p5", "12"]),
        (["t_20050716T1230", "t_20050717"], ["20050716T1230", "20050717T0000"]),
        (["2005-07-16", "2005-08-02"], ["20050716", "20050802"]),
        (["X2005.07.16", "X2005.08.02"], ["20050716", "20050802"]),
        (["30/06/2005", "01/07/2005"], ["20050630", "20050701"]),
        (["Jan", "Feb", "Apr", "Dec"], ["1", "2", "4", "12"]),
        (["no3_jan", "no3_feb", "no3_mar"], ["1", "2", "3"]),
        ([f"temp_{month}" for month in range(1, 13)], [str(month) for month in range(1, 13)]),
        ([f"no3_{month}" for month in range(1, 13)], [str(month) for month in range(1, 13)]),
    ],
)
def test_wide_fields_are_found_in_time_order(fields, labels):
    wide = detect_fields(Table("sites", sorted(["fid", "elev", "h2oArea", "mark", *fields]), []))
    assert (wide.fields, wide.axis.labels) == (fields, labels)
    assert_array_equal(read_labels(labels)[0], wide.axis.values)


def test_wide_fields_are_not_guessed_at():
    assert detect_fields(Table("sites", ["C16", "C20", "C24", "Summer_mn"], [])) is None
    with pytest.raises(RiverKrigeError, match="several sets"):
        detect_fields(Table("sites", [f"{name}_{month}" for name in ("rain", "temp") for month in range(1, 5)], []))


CSV = "site,date,temp\nMühle,2005-07-16,1.5\nB,2005-07-17,2\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CSV.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n", ",\n,,\n")),
        *(CSV.replace(",", mark).replace("1.5", "1,5").encode() for mark in (";", "\t")),
        *(
            f"{title}\n{CSV}".encode()
            for title in ("Logger export", "Export, July 2005", "Export,,\n,,", "# a, b, c", "sep=,")
        ),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    series = read_text_table("loggers", content, [])
    readings = read_readings(table(site=["B", "Mühle"]), np.eye(2), series, RecordFields(), [])
    assert (list(readings.site), list(readings.time), list(readings.value)) == ([1, 0], [DAY, DAY + 1], [1.5, 2])


def test_decimal_commas_between_commas_are_refused():
    with pytest.raises(RiverKrigeError, match=r"row 3 has 4 cells.*semicolons"):
        read_text_table("loggers", b"site,day,temp\nA,1,3\nA,2,3,5\nA,3,3,5\nA,4,3,5\n", [])


@pytest.mark.parametrize(
    "sites",
    [
        table(t_1=[1, 3], t_2=[2, "4"]),
        table(curve=[[1, 2], [3, 4]], name=["a", "b"]),
        table(curve=["[1, 2]", "(2:3,4)"]),
        table(curve=['{"1": 1, "2": 2}', "{3,4}"]),
    ],
)
def test_curves_in_the_site_layer(sites):
    readings = read_readings(sites, np.eye(2), None, RecordFields(), [])
    assert (list(readings.site), list(readings.time), list(readings.value)) == (
        [0, 0, 1, 1],
        [1, 2, 1, 2],
        [1, 2, 3, 4],
    )


def test_repeated_points_are_one_site():
    sites = table(when=["2005-07-16", "2005-07-16", "2005-07-17", "2005-07-17"], temp=[1, 2, 3, 4])
    readings = read_readings(sites, np.tile(np.eye(2), (2, 1)), None, RecordFields(), [])
    assert (list(readings.site), list(readings.candidates)) == ([0, 1, 0, 1], [0, 1])


def test_a_long_table_s_faults_are_named():
    sites = table(site=["A", "B"])
    notes = []
    series = table(site=["A", "Z", "B"], day=[1, 1, None], temp=[1, 2, 3], flow=[1, 2, 3])
    read_readings(sites, np.eye(2), series, RecordFields(value_field="TEMP"), notes)
    assert "1 id with no site left out: Z" in notes[0]
    assert "1 reading with no time left out (row 3)" in notes[1]
    for layer, xy, fields, message in (
        (sites, np.eye(2), RecordFields(), "Set VALUE_FIELD to one of: temp, flow"),
        (sites, np.eye(2), RecordFields(value_field="no3"), "no field 'no3'"),
        (table(site=["X", "Y"]), np.eye(2), RecordFields(), "No id in 'loggers'"),
        (table(site=["A", "A"]), 1000 * np.eye(2), RecordFields(value_field="temp"), "'A' is used at two places"),
    ):
        with pytest.raises(RiverKrigeError, match=message):
            read_readings(layer, xy, series, fields, [])


def test_durations_count_each_value_once_and_skip_a_winter():
    assert Axis(np.r_[0:47, 365:412.0], "date").durations.sum() == 94


def test_csv_text_cannot_become_a_formula():
    assert [inert(cell) for cell in ("=1+1", "@x", "-3.5", -3, "Elk Creek")] == [
        "'=1+1",
        "'@x",
        "-3.5",
        -3,
        "Elk Creek",
    ]


@pytest.mark.parametrize(
    ("field", "count", "expected"), [("Date", 38549, DAY), ("timestamp", 1121472000, DAY), ("day", 38549, 38549)]
)
def test_a_date_field_of_serial_numbers(field, count, expected):
    series = table(**{"Site Id": ["A"], field: [count], "temp": [1]})
    assert read_readings(table(site_id=["A"]), np.eye(2)[:1], series, RecordFields(), []).time == [expected]


def test_repeated_points_with_an_id_may_wander_or_coincide():
    sites = table(site_id=["A", "B", "A", "B"], day=[1, 1, 2, 2], temp=[1, 2, 3, 4])
    readings = read_readings(sites, np.array([[0, 0], [0, 0], [3, 4], [0, 0.0]]), None, RecordFields(), [])
    assert list(readings.site) == [0, 1, 0, 1]
