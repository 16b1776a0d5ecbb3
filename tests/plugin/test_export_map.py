"""The web map in headless Chromium, and the animation."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject

from riverkrige.core.description import Description
from riverkrige.layers import map_content
from riverkrige.layers.descriptions import describe
from riverkrige.ui.web import gif
from support.browser import PROGRAM, Browser
from support.layers import block, columns, make_layer, point_layer, run

HOSTILE = '</script><img src=x onerror="document.title=1">&amp; $data [% 1 %] <!--'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not PROGRAM:
        pytest.skip("needs Chromium")
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def exported(kriged, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    return run("exportmap", INPUT=kriged["OUTPUT"], OUTPUT=folder / "map.html", ANIMATION=folder / "map.gif")


def fork(**more):
    """Two streams that meet in the middle of the map, and the river below them."""
    lines = ["LineString (-1000 1000, 0 0)", "LineString (1000 1000, 0 0)", "LineString (0 0, 0 -1000)"]
    values = {"t_20200101": [1.0, 2.0, 3.0], "t_20200102": [11.0, None, 30.0], "t_20200103": [5.0, 6.0, 7.0]}
    errors = {"e" + field[1:]: [0.5, 0.5, 1.0] for field in values}
    return make_layer("LineString", lines, **{"stream": ["West", "East", "Main"], **more}, **values, **errors)


def page_of(tmp_path, layer, **parameters):
    return run("exportmap", INPUT=layer, OUTPUT=tmp_path / "map.html", **parameters)["OUTPUT"]


def on_map(browser, east, north):
    """The pixel of a place, in shares of the way from the middle to the edge of a square map."""
    box = browser.box("#map")
    half = min(box["width"], box["height"]) / 2 - 20
    return box["x"] + box["width"] / 2 + east * half, box["y"] + box["height"] / 2 - north * half


def read_image(path):
    return Image.open(io.BytesIO(Path(path).read_bytes()))


def colour_at(browser, pixel):
    return Image.open(io.BytesIO(browser.picture())).convert("RGB").getpixel(tuple(map(int, pixel)))


def legend_colour(browser, label):
    script = f"[...document.querySelectorAll('#legend li')].find((item) => item.textContent == {label!r})"
    return tuple(map(int, re.findall(r"\d+", browser.value(f"{script}.firstChild.style.background"))))


def test_a_click_gives_the_value_and_band_and_the_slider_recolours_the_river(browser, tmp_path):
    browser.open(page_of(tmp_path, fork()))
    browser.click(*on_map(browser, 0, -0.3))
    assert (browser.text("#name"), browser.text("#value")) == ("Main", "1 Jan 2020: 3.00 (95% band 1.04 to 4.96)")
    assert (browser.count("#chart .band"), browser.count("#chart .curve")) == (1, 1)
    assert colour_at(browser, on_map(browser, 0, -0.7)) == legend_colour(browser, "2 to 4")
    slider = browser.box("#time")
    browser.click(slider["x"] + slider["width"] / 2, slider["y"] + slider["height"] / 2)
    assert browser.text("#value") == "2 Jan 2020: 30.0 (95% band 28.0 to 32.0)"
    assert colour_at(browser, on_map(browser, 0, -0.7)) == legend_colour(browser, "> 28")
    browser.click(*on_map(browser, 0.5, 0.5))
    assert (browser.text("#value"), browser.count("#chart .curve")) == ("2 Jan 2020: no value", 2)
    assert not browser.problems()


def test_the_keyboard_alone_moves_picks_and_plays(browser, tmp_path):
    browser.open(page_of(tmp_path, fork()))
    browser.press("Tab", "+", "ArrowDown", "ArrowDown", "Enter")
    assert browser.text("#name") == "Main"
    browser.press(*["Tab"] * 5, "End")
    assert browser.text("#when") == "3 Jan 2020"
    browser.press("Tab", "ArrowDown")
    assert (browser.text("#name"), browser.text("#value")) == ("East", "3 Jan 2020: 6.00 (95% band 5.02 to 6.98)")
    browser.value("document.getElementById('play').focus()")
    browser.press("Enter")
    while browser.text("#when") == "3 Jan 2020":
        browser.settle()
    assert browser.text("#play") == "Pause"


def test_it_fits_a_phone_and_answers_to_fingers(browser, tmp_path):
    browser.open(page_of(tmp_path, fork(), TITLE="Llanfair" * 12), 360, 740, phone=True)
    assert browser.value("document.documentElement.scrollWidth") == 360
    assert browser.box("#time")["bottom"] < 740
    browser.touch([on_map(browser, -0.5, 0.5)])
    assert browser.text("#name") == "West"
    browser.touch([on_map(browser, 0, -0.5)], [on_map(browser, 0.4, -0.5)], [on_map(browser, 0.5, -0.5)])
    assert browser.text("#name") == "West"
    assert colour_at(browser, on_map(browser, 0, -0.7)) == (255, 255, 255)
    browser.touch([on_map(browser, 0.5, -0.5)])
    assert browser.text("#name") == "Main"
    before = browser.picture()
    browser.touch(*([on_map(browser, -spread, 0), on_map(browser, spread, 0)] for spread in (0.1, 0.3, 0.5)))
    assert browser.picture() != before
    assert not browser.problems()


def test_users_text_stays_text(browser, tmp_path):
    layer = fork(stream=[HOSTILE] * 3)
    describe(layer, Description(HOSTILE, "<b>"))
    sites = point_layer([(0, -500)], site_id=[HOSTILE], t_20200101=[2.0], t_20200102=[28.0], t_20200103=[8.0])
    browser.open(page_of(tmp_path, layer, TITLE=HOSTILE, SITES=sites, ANIMATION=tmp_path / "map.gif"))
    browser.click(*on_map(browser, 0, -0.5))
    assert [browser.text(where) for where in ("title", "h1", "#name")] == [HOSTILE] * 3
    assert all(HOSTILE in browser.text(where) for where in ("#legend h2", "#dots", "#chart", "#place"))
    assert (browser.count("img, b"), browser.count("#chart .reading")) == (0, 3)
    assert not browser.problems()


def test_the_page_holds_every_value_and_the_readings_behind_it(browser, exported, kriged):
    browser.open(exported["OUTPUT"])
    script = """(async () => {
        const data = JSON.parse(document.getElementById("data").textContent);
        const curves = new Curves(data, await unpack(data));
        return [...curves.arrays.name].map((_, feature) => Object.values(curves.at(feature, 30)));
    })()"""
    table = columns(kriged["OUTPUT"])
    value = block(table)[:, 30]
    margin = 1.959964 * block(table, "e_")[:, 30]
    assert np.abs(np.array(browser.value(script)) - np.c_[value, value - margin, value + margin]).max() < 0.011
    browser.value("document.getElementById('place').focus()")
    browser.press("ArrowDown")
    assert (browser.text("#dots"), browser.count("#chart .reading")) == ("Dots are the readings at S01.", 52)
    assert browser.text("h1") == "Water temperature (°C), 1 Jan to 23 Dec 2024"
    assert not browser.problems()


def test_readings_can_be_kept_out(kriged, example, tmp_path):
    for sites, listed in ((None, False), (example["sites"], True)):
        text = run("exportmap", INPUT=kriged["OUTPUT"], SITES=sites, READINGS=False).text("OUTPUT")
        assert ('"name":"S01"' in text) == listed
        assert not re.search(r'"values":\[\d', text)


SQUARE = "Polygon ((0 0, 900 0, 900 900, 0 900, 0 0), (300 300, 600 300, 600 600, 300 600, 300 300))"


@pytest.mark.parametrize(
    ("kind", "shapes", "fields", "place", "said"),
    [
        ("Point", ["Point (5 5)"], {"rk_mean": [0.00123], "rk_se": [1e-4]}, (0, 0), "0.00123 (95% band 0.00103 to"),
        ("Polygon", [SQUARE], {"t_1": [4.0], "t_2": [5.0]}, (0.65, 0.65), "1: 4.00"),
        ("Point", ["Point (5 5)"], {"d_0": [0.0], "d_1": [1.0], "d_2": [0.0]}, (0, 0), "mean 1.00"),
    ],
)
def test_numbers_areas_and_densities(browser, tmp_path, kind, shapes, fields, place, said):
    browser.open(page_of(tmp_path, make_layer(kind, shapes, **fields), ANIMATION=tmp_path / "map.gif"))
    browser.click(*on_map(browser, *place))
    assert browser.text("#value").startswith(said)
    assert not browser.problems()
    assert np.ptp(np.asarray(read_image(tmp_path / "map.gif").convert("RGB"))[:, :-200], axis=2).max() > 50


def test_the_animation_has_a_dated_frame_for_each_time(exported):
    frames = [
        np.asarray(frame.convert("RGB")).astype(int)
        for frame in ImageSequence.Iterator(read_image(exported["ANIMATION"]))
    ]
    assert len(frames) == 52
    assert len({frame[30:75, :250].tobytes() for frame in frames}) == 52
    winter, summer = (frames[week][90:, :400, 1].sum() for week in (2, 29))
    assert winter < summer


def test_a_long_animation_is_thinned_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(gif, "MOST_FRAMES", 2)
    done = run("exportmap", INPUT=fork(), ANIMATION=tmp_path / "map.gif")
    assert read_image(done["ANIMATION"]).n_frames == 2
    assert "2 of the 3 times" in done.log


def test_only_selected_features_are_exported():
    layer = QgsProject.instance().addMapLayer(fork())
    layer.selectByExpression("stream = 'East'")
    text = run("exportmap", INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True)).text("OUTPUT")
    QgsProject.instance().removeMapLayer(layer)
    assert '"names":["East"]' in text


def test_what_cannot_be_mapped_is_refused(example, monkeypatch):
    with pytest.raises(QgsProcessingException, match="has no curves to map"):
        run("exportmap", INPUT=example["rivers"])
    with pytest.raises(QgsProcessingException, match="no feature with both a place and a value"):
        run("exportmap", INPUT=make_layer("Point", [None], t_1=[1.0], t_2=[2.0]))
    monkeypatch.setattr(map_content, "MOST_VALUES", 8)
    with pytest.raises(QgsProcessingException, match=r"3 features and 3 times.*SPACING"):
        run("exportmap", INPUT=fork())


def test_the_middle_fork_is_small_and_named(browser, middle_fork, tmp_path):
    river = run("krigecurves", **{**middle_fork, "COVARIATES": None}, OUTPUT=tmp_path / "river.gpkg")["OUTPUT"]
    browser.open(page_of(tmp_path, river))
    assert (tmp_path / "map.html").stat().st_size < 5e6
    assert browser.text("h1").endswith("Middle Fork Salmon River, 16 Jul to 31 Aug 2005")
    assert "Marsh Creek" in browser.text("#place")
    assert not browser.problems()
