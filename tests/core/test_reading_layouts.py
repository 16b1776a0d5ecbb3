"""Agencies' exports, logger files, and the ways in which tables spell times and name sites."""

import gzip
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import pytest

from riverkrige.core import limits
from riverkrige.core.errors import RiverKrigeError
from riverkrige.core.records import coded
from riverkrige.core.records.cells.times import read_times
from riverkrige.core.records.files.opening import open_table
from riverkrige.core.records.importing import import_readings
from riverkrige.core.records.layouts.read import RecordFields, read_readings
from riverkrige.core.records.layouts.wide import companion_fields, detect_fields
from riverkrige.core.records.periods.stepping import StepOptions
from riverkrige.core.records.table import Table
from support.tables import Read, text_table, write_workbook

# Each has nitrate of 2 and of less than 0.5 at A, with another variable, and rows that must be left out.
EXPORTS = {
    "Water Quality Portal": """
        ActivityTypeCode,ActivityMediaName,ActivityStartDate,ActivityStartTime/Time,ActivityStartTime/TimeZoneCode,MonitoringLocationIdentifier,ResultDetectionConditionText,CharacteristicName,ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,ResultStatusIdentifier,AnalysisStartDate,DetectionQuantitationLimitMeasure/MeasureValue,DetectionQuantitationLimitMeasure/MeasureUnitCode
        Sample-Routine,Water,2021-03-04,10:15:00,PST,A,,Nitrate,Dissolved,2,mg/l,Final,2021-03-09,0.1,mg/l
        Sample-Routine,Water,2021-04-15,,,A,Not Detected,Nitrate,Dissolved,,,Final,2021-04-19,500,ug/l
        Quality Control Sample-Field Blank,Other,2021-04-15,,,A,,Nitrate,Dissolved,0,mg/l,Final,,,
        Sample-Routine,Water,2021-05-20,,,A,,Nitrate,Dissolved,90,mg/l,Rejected,,,
        Field Msr/Obs,Water,2021-04-15,,,A,,Weather,,cloudy,,Final,,,
        """,
    "Water Quality Portal (WQX 3)": """
        Location_Identifier,Activity_TypeCode,Activity_StartDate,Result_ResultDetectionCondition,Result_Characteristic,Result_Measure,Result_MeasureUnit,Result_MeasureQualifierCode,DetectionLimit_MeasureA,DetectionLimit_MeasureUnitA,LastChangeDate
        A,Sample-Routine,2021-03-04,,Nitrate,2,mg/L,J,0.1,mg/L,2024-01-01
        A,Sample-Routine,2021-04-15,Present Below Quantification Limit,Nitrate,0.2,mg/L,,0.5,mg/L,2024-01-01
        A,Sample-Routine,2021-05-20,,Nitrate,90,mg/L,H;R,,,2024-01-01
        A,Sample-Routine,2021-03-04,,Nitrite,1,mg/L,,,,2024-01-01
        """,
    "DataStream": """
        MonitoringLocationID,MonitoringLocationName,ActivityType,ActivityStartDate,ActivityEndDate,CharacteristicName,ResultValue,ResultUnit,ResultDetectionCondition,ResultDetectionQuantitationLimitMeasure,ResultDetectionQuantitationLimitUnit
        A,Mill,Sample-Routine,2021-03-04,2021-03-05,Nitrate,2,mg/L,,,
        A,Mill,Sample-Routine,2021-04-15,2021-04-16,Nitrate,,,Below Detection/Quantification Limit,0.5,mg/L
        A,Mill,Quality Control Sample-Lab Duplicate,2021-03-04,,Nitrate,3,mg/L,,,
        A,Mill,Field Msr/Obs,2021-03-04,,pH,7,None,,,
        """,
    "USGS Water Data API": """
        x,y,id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,qualifier,last_modified
        -100,40,1,A,99133,00003,2021-03-04,2,mg/l,['REVISED'],2025-03-01 10:00:00+00:00
        -100,40,2,A,99133,00003,2021-04-15,0.5,mg/l,"['ESTIMATED', 'LESSTHAN']",2025-03-01 10:00:00+00:00
        -100,40,3,A,00060,00003,2021-04-15,500,ft^3/s,,2025-03-01 10:00:00+00:00
        """,
    "USGS RDB": """
        # Data provided for site A
        #    TS_ID  Parameter  Statistic  Description
        #    7      99133      00003      Nitrate plus nitrite, water, milligrams per liter as nitrogen (Mean)
        agency_cd\tsite_no\tdatetime\t6_00060_00003\t6_00060_00003_cd\t7_99133_00003\t7_99133_00003_cd
        5s\t15s\t20d\t14n\t10s\t14n\t10s
        USGS\tA\t2021-03-04\t500\tA:<\t2\tA:R
        # Data provided for site A
        agency_cd\tsite_no\tdatetime\t9_99133_00003\t9_99133_00003_cd
        5s\t15s\t20d\t14n\t10s
        USGS\tA\t2021-04-15\t0.5\tP:<
        USGS\tA\t2021-05-20\tSsn\tP
        """,
    "Environment Agency": """
        @id,sample.samplingPoint.notation,sample.sampleDateTime,determinand.label,determinand.definition,determinand.notation,resultQualifier.notation,result,determinand.unit.label,sample.samplingPoint.easting
        1,A,2021-03-04T00:00:00,Nitrate-N,Nitrate as N,0117,,2,mg/l,418000
        2,A,2021-04-15T00:00:00,Nitrate-N,Nitrate as N,0117,<,0.5,mg/l,418000
        3,A,2021-04-15T00:00:00,Temp Water,Temperature of Water,0076,,9,cel,418000
        """,
    "Hub'Eau": """
        code_station;date_prelevement;heure_prelevement;date_analyse;code_parametre;libelle_parametre;resultat;symbole_unite;code_remarque;limite_quantification;code_qualification
        A;2021-03-04;09:00:00;2021-03-06;1340;Nitrates;2;mg(NO3)/L;1;0.5;1
        A;2021-04-15;10:30:00;2021-04-17;1340;Nitrates;0,5;mg(NO3)/L;10;0.5;1
        A;2021-05-20;10:30:00;2021-05-22;1340;Nitrates;90;mg(NO3)/L;1;0.5;2
        A;2021-05-20;10:30:00;2021-05-22;1335;Ammonium;1;mg(NH4)/L;1;0.5;1
        """,
    "Waterbase": """
        monitoringSiteIdentifier,observedPropertyDeterminandCode,observedPropertyDeterminandLabel,procedureAnalysedMatrix,resultUom,phenomenonTimeSamplingDate,resultObservedValue,resultQualityObservedValueBelowLOQ,procedureLOQValue,resultObservationStatus
        A,CAS_14797-55-8,Nitrate,W,mg{NO3}/L,20210304,2,0,0.5,A
        A,CAS_14797-55-8,Nitrate,W,mg{NO3}/L,20210415,0.25,1,0.5,
        A,CAS_14797-55-8,Nitrate,W,mg{NO3}/L,20210520,0,0,0.5,O
        A,EEA_3152-01-0,pH,W,[pH],20210304,7,0,,
        """,
}
DAYS = ["2021-03-04 00:00", "2021-04-15 00:00"]


@pytest.mark.parametrize("source", EXPORTS)
def test_each_agency_s_export(source):
    with pytest.raises(RiverKrigeError, match="2 variables"):
        Read(EXPORTS[source])
    read = Read(EXPORTS[source], variable="nitrate")
    assert (read.times, read.values, read.signs) == (DAYS, [2, 0.5], [0, -1])
    assert f"({source}) was read" in read.log
    assert read.readings.unit.startswith("mg/L")


def test_daily_statistics_and_second_sensors_are_kept_apart():
    text = """
        agency_cd\tsite_no\tdatetime\t1_00010_00001\t2_00010_00003\t3_00010_00003
        5s\t15s\t20d\t14n\t14n\t14n
        USGS\t0999\t2021-03-04\t14\t10\t8
        """
    sites = {"monitoring_location_id": ["USGS-0999"]}
    with pytest.raises(RiverKrigeError, match=r"'00010; maximum' \(1\)"):
        Read(text, sites)
    with pytest.raises(RiverKrigeError, match="several sensors"):
        Read(text, sites, variable="00010; mean")
    assert Read(text, sites, variable="temperature; max").values == [14]
    assert Read(text, sites, variable="00010; mean; sensor 2").values == [8]
    assert Read(text, sites, value_field="2_00010_00003").values == [10]


@pytest.mark.parametrize(
    "text",
    [
        "site_id,date,no3\nA,2021-03-04,1\nA,2021-04-15,<2\nB,2021-03-04,3\nB,2021-04-15,4\n",
        "Survey, by hand, 2021\nStation,Date,no3\nA,4 Mar 2021,1\nA,15 Apr 2021,<2\nB,4 Mar 2021,3\nB,15 Apr 2021,4\n",
        "site,date,no3\n,,mg/L\nA,2021-03-04,1\nA,2021-04-15,<2\nB,2021-03-04,3\nB,2021-04-15,4\n",
        "site,year,month,day,no3\nA,2021,3,4,1\nA,2021,Apr,15,<2\nB,2021,3,4,3\nB,2021,4,15,4\n",
        "site,year,doy,no3\nA,2021,63,1\nA,2021,105,<2\nB,2021,63,3\nB,2021,105,4\n",
        "Where,date,time,no3\nA,20210304,9:10,1\nA,20210415,,<2\nB,20210304,11:00,3\nB,20210415,8:00,4\n",
        "Date,A,B\n2021-03-04,1,3\n2021-04-15,<2,4\n",
        "Date,A,B\n2021-03-04,1,3\n2021-04-15,<2,4\nTotal,3,7\n",
        "site_id,44259,44301,44336\nA,1,<2,\nB,3,4,\n",
        "Date,A,A_flag,B,Z\n2021-03-04,1,,3,0\n2021-04-15,2,<,4,0\n",
        "Date;A (mg/L);B (ug/L)\n04.03.2021;1;3000\n15.04.2021;<2;4000\n",
        "site_id,2021-03-04,2021-04-15\nA,1,<2\nB,3,4\n",
        "Nitrate\n\nsite_id\t04/03/2021\t15/04/2021\nA\t1\t2 U\nB\t3\t4\n",
        "site_id,parameter,2021-03-04,2021-04-15\nA,no3,1,<2\nA,pH,7,7\nB,no3,3,4\n",
    ],
)
def test_one_table_in_every_layout(text):
    options = {"variable": "no3"} if "parameter" in text else {}
    read = Read(text, **options)
    expected = [(0, DAYS[0], 1, 0), (0, DAYS[1], 2, -1), (1, DAYS[0], 3, 0), (1, DAYS[1], 4, 0)]
    assert sorted(zip(read.sites, read.times, read.values, read.signs)) == expected
    imported = import_readings([lambda: text_table(text)], RecordFields(**options), [])
    assert (imported.ids[:2], list(imported.readings.value[:4])) == (["A", "B"], [1, 2, 3, 4])


def test_a_row_for_each_year_and_a_column_for_each_month():
    read = Read("site_id,year,Jan,Feb,Mar\nA,2020,1,2,3\nA,2021,4,5,6\n")
    assert (read.times[2:4], read.values[2:4]) == (["2020-03-01 00:00", "2021-01-01 00:00"], [3, 4])


def test_months_with_short_years_are_not_days():
    def labels(*fields):
        return detect_fields(Table("sites", fields, [])).axis.labels

    assert labels("Nov-19", "Dec-19", "Jan-20") == ["20191101", "20191201", "20200101"]
    assert labels("Jul-16", "Jul-17", "Jul-18") == ["16", "17", "18"]
    with pytest.raises(RiverKrigeError, match="or a day with no year"):
        labels("Jul-30", "Jul-31", "Aug-01")


def test_a_user_s_own_a_fields_are_a_curve_and_no_one_s_mean():
    own = Table("sites", ["a_1", "a_2", "a_3"], [])
    assert (detect_fields(own).fields, companion_fields(own, own.fields, "a")) == (own.fields, [])
    assert companion_fields(Table("result", ["t_1", "a_1"], []), ["t_1"], "a") == ["a_1"]


def test_two_digit_years_may_come_first():
    days = ["17/07/14", "17/07/15", "17/07/16"]
    with pytest.raises(RiverKrigeError, match=r"year and day cannot be told apart.*year_first"):
        read_times(days, str)
    assert list(np.diff(read_times(days, str, "year_first").values)) == [1, 1]
    assert read_times(["98/07/14"], str).values == read_times(["1998-07-14"], str).values
    monthly = [f"15/{month:02}/{year}" for year in (18, 19, 20) for month in range(1, 13)]
    assert read_times(monthly, str).order == read_times(["14/07/17", "15/07/17"], str).order == "day_first"


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date,Time", ["2021-07-01,06:00", "2021-07-01,6:30 PM"]),
        ("Datum,Uhrzeit", ["2021-07-01,600", "2021-07-01,1830"]),
        ("Date,Time", ["44378,0.25", "44378,0.770833333"]),
        ("year,month,day,hour,minute", ["2021,7,1,6,0", "2021,7,1,18,30"]),
        ("date,hour,minute", ["2021-07-01,6,0", "2021-07-01,18,30"]),
        ("sample_date,upload_time,sample_time", ["2021-07-01,23:00,06:00", "2021-07-01,23:00,18:30"]),
        ("date,datetime", ["2021-07-01,2021-07-01 06:00", "2021-07-01,2021-07-01 18:30"]),
    ],
)
def test_a_time_of_day_in_fields_of_its_own(header, rows):
    read = Read("\n".join([f"site_id,{header},temp", *(f"A,{row},9" for row in rows)]))
    assert read.times == ["2021-07-01 06:00", "2021-07-01 18:30"]


def test_times_stay_on_their_own_clock_unless_a_zone_is_asked_for():
    text = "site_id,time,temp\nA,2021-01-01T03:00Z,1\nA,2021-07-01T00:00-07:00,2\n"
    assert Read(text).times == ["2021-01-01 03:00", "2021-07-01 00:00"]
    assert Read(text, time_zone="UTC-08:00").times == ["2020-12-31 19:00", "2021-06-30 23:00"]
    assert Read(text, time_zone="America/Denver").times == ["2020-12-31 20:00", "2021-07-01 01:00"]
    with pytest.raises(RiverKrigeError, match="TIME_ZONE is 'Mars/Olympus'"):
        Read(text, time_zone="Mars/Olympus")


def test_two_plausible_times_are_asked_about_despite_a_slip():
    text = "site_id,sampled,analysed,no3\nA,2021-03-04,2021-04-28,1\nA,2021-04-15,2021-05-28,2\nA,2O21,2021-06-28,3\n"
    with pytest.raises(RiverKrigeError, match="Set TIME_FIELD to one of: sampled, analysed"):
        Read(text)


def test_a_row_number_is_no_site_id():
    sites = {"id": [1, 2], "name": ["A", "B"]}
    read = Read("id,name,day,no3\n1,A,1,10\n2,A,2,11\n3,B,1,20\n4,B,2,21\n", sites)
    assert (read.sites, read.readings.series["site_id"]) == ([0, 0, 1, 1], "name")
    with pytest.raises(RiverKrigeError, match=r"two ways that disagree.*SERIES_ID"):
        Read("id,name,day,no3\n2,A,1,10\n2,A,2,11\n1,B,1,20\n1,B,2,21\n", sites)
    with pytest.raises(RiverKrigeError, match="not clear which site"):
        Read("id,day,no3\n" + "".join(f"{row},{row},1\n" for row in range(1, 9)), sites)


def test_a_river_s_name_is_no_rival_to_an_id():
    sites = {"id": [1, 2], "name": ["Elk", "Elk"]}
    assert Read("id,name,day,no3\n1,Elk,1,1\n1,Elk,2,1\n2,Elk,1,2\n2,Elk,2,2\n", sites).sites == [0, 0, 1, 1]


def hobo(title, unit, *rows):
    header = f'"#","Date Time, GMT-07:00","Temp, {unit} (LGR S/N: 2041, SEN S/N: 2041)","Stopped (LGR S/N: 2041)"'
    return "\n".join([f'"Plot Title: {title}"', header, *(f"{number},{row}" for number, row in enumerate(rows, 1))])


def test_a_logger_s_file_finds_its_site_by_title_serial_or_name():
    text = hobo("B", "°F", "07/21/21 02:00:00 PM,59.0,", "07/21/21 03:00:00 PM,60.8,", "07/21/21 03:10:00 PM,,Logged")
    read = Read(text)
    assert (read.sites, read.times[0], read.values, read.readings.unit) == (
        [1, 1],
        "2021-07-21 14:00",
        [59, 60.8],
        "°F",
    )
    untitled = text.replace("Title: B", "Title: pool")
    assert Read(untitled, {"logger": [1, 2041]}).sites == [1, 1]
    assert Read(untitled, name="C_2021.csv").sites == [2, 2]
    with pytest.raises(RiverKrigeError, match="name the file after its site"):
        Read(untitled)


def test_a_folder_s_files_settle_each_other_s_dates_and_units():
    texts = [hobo("A", "°F", "07/01/21 02:00:00 PM,59,"), hobo("B", "°C", "07/21/21 02:00:00 PM,16,")]
    tables = [lambda text=text: text_table(text) for text in texts]
    imported = import_readings(tables, RecordFields(), [])
    found = {imported.ids[site]: value for site, value in zip(imported.readings.site, imported.readings.value)}
    assert (found, imported.readings.unit, np.ptp(imported.readings.time)) == ({"A": 15, "B": 16}, "°C", 20)
    with pytest.raises(RiverKrigeError, match="ambiguous"):
        import_readings(tables[:1], RecordFields(), [])
    with pytest.raises(RiverKrigeError, match=r"holds 'Temp' and .* holds 'flow'"):
        import_readings([*tables, lambda: text_table("date,flow\n2021-07-01,3\n")], RecordFields(), [])


def test_a_campbell_logger_s_four_header_rows():
    text = """
        "TOA5","B","CR300","1234","Std.10","river.CR3","5","Hourly"
        "TIMESTAMP","RECORD","BattV","WaterT"
        "TS","RN","Volts","Deg C"
        "","","Min","Avg"
        "2021-07-01 06:00:00",0,12.8,9.5
        "2021-07-01 07:00:00",1,12.8,"NAN"
        "2021-07-01 08:00:00",2,12.8,9.7
        """
    read = Read(text, name="B_Hourly.dat")
    assert (read.sites, read.values, read.readings.unit) == ([1, 1], [9.5, 9.7], "°C")


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("form", ["[$-409]m/d/yy h:mm AM/PM;@", "m/d/yy h:mm;@", "yyyy-mm-dd h:mm:ss", "d-mmm"])
def test_a_workbook_keeps_its_calendar_and_its_hours(tmp_path, form, from_1904):
    moments = [datetime(2021, 7, 1, 6), datetime(2021, 7, 1, 18, 20)]
    long = [["Loggers"], [], ["site_id", None, "when", "temp"], *(["A", None, moment, 9.5] for moment in moments)]
    for rows in (long, [["site_id", *moments], ["A", 9.5, 9.5]]):
        read = Read(open_table(write_workbook(tmp_path / "book.xlsx", rows, form, from_1904), []))
        assert (read.times, read.values) == (["2021-07-01 06:00", "2021-07-01 18:20"], [9.5, 9.5])


def test_packed_downloads_and_broken_files(tmp_path):
    text = b"site_id,day,no3\nA,1,2\n"
    (tmp_path / "one.csv.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as archive:
        archive.writestr("result.csv", text)
    assert [Read(open_table(tmp_path / name, [])).values for name in ("one.csv.gz", "one.zip")] == [[2], [2]]
    for name in ("cut.zip", "cut.xlsx", "cut.gz"):
        (tmp_path / name).write_bytes(text)
        with pytest.raises(RiverKrigeError, match=f"{name}' cannot be read"):
            open_table(tmp_path / name, [])


def test_a_table_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "readings", (10, "Filter it."))
    with pytest.raises(RiverKrigeError, match="11 readings is over the limit of 10"):
        text_table('site_id,day,no3\n"' + "never closed\n" * 11)


def test_packed_columns_read_like_plain_ones(monkeypatch, rng):
    monkeypatch.setattr(coded, "LEVELS_PER_BLOCK", 100)
    times = np.datetime64("2021-01-01T00:00") + rng.integers(0, 500_000, 20_000)
    values = rng.uniform(0, 9, len(times)).round(4)
    rows = [f"{'ABC'[row % 3]},{time},{value}" for row, (time, value) in enumerate(zip(times, values))]
    read = Read("\n".join(["site_id,time,no3", *rows]))
    assert read.values == values.tolist()
    assert read.times == [str(time).replace("T", " ") for time in times]


def test_unused_columns_take_no_memory():
    def peak(unused):
        header = ",".join(["site_id,day,no3", *(f"note{column}" for column in range(unused))])
        table = text_table(
            "\n".join([header, *(f"A,{row},1{f',seen on day {row}' * unused}" for row in range(20_000))])
        )
        tracemalloc.start()
        Read(table, value_field="no3", time_field="day")
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(10) < 1.3 * peak(0)


def test_only_what_was_chosen_is_remembered():
    text = "site_id,date,no3 (mg/L)\nA,2021-03-04,1\n"
    found = {"site_id": "site_id", "series_id": "site_id", "time_field": "date", "value_field": "no3 (mg/L)"}
    assert Read(text).readings.series == found
    chosen = Read(text, unit="ug/L", steps=StepOptions(start="2020", fold="year", statistic="max"))
    assert chosen.readings.series == {**found, "unit": "ug/L", "fold": "year", "statistic": "max"}


def test_a_bad_time_of_day_matters_only_where_it_is_used():
    text = "site_id,date,time,no3\nA,2021-03-04,09:00,1\nA,2021-04-15,morning,2\nA,2021-05-20,10:00,3\n"
    assert Read(text).times[:2] == DAYS
    with pytest.raises(RiverKrigeError, match="row 3: 'morning' is not a time of day"):
        Read(text, steps=StepOptions(fold="day"))


def test_points_that_share_a_river_s_name_are_not_one_site():
    sites = Table("sites", ["id", "name", "no3"], [[1, 2], ["Elk", "Elk"], [3, 4]])
    assert list(read_readings(sites, 1000 * np.eye(2), None, RecordFields(value_field="no3"), []).site) == [0, 1]
