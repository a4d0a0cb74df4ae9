"""The report as it is read: on a phone, in a small window and a large one, by keyboard, and on paper."""

import re

import numpy as np
import pytest

from gridmodes import examples
from tests.browser import opened

SPEEDS = "#trajectory-gen-omega"
READOUT = ".values"
FAULTY_TEXTS = """() => [...document.querySelectorAll(".plot svg text")].filter((text) => {
    const [own, frame] = [text, text.closest("svg")].map((element) => element.getBoundingClientRect());
    const card = text.closest("figure").getBoundingClientRect();
    if (!own.width || text.getAttribute("opacity") === "0") return false;
    const [left, right] = [Math.max(frame.left, card.left), Math.min(frame.right, card.right)];
    const cut = own.left < left || own.right > right || own.top < frame.top || own.bottom > frame.bottom;
    const size = parseFloat(getComputedStyle(text).fontSize) * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b);
    return cut || size < 9 || text.textContent.includes("…");
}).map((text) => text.textContent)"""
LEAST_FONT = """() => Math.min(...[...document.body.querySelectorAll("*")].map(
    (element) => parseFloat(getComputedStyle(element).fontSize)))"""
PLACE_ON_CURVE = """(path, share) => {
    path.scrollIntoView({ block: "center" });
    const { x, y } = path.getPointAtLength(share * path.getTotalLength()).matrixTransform(path.getScreenCTM());
    return [x, y];
}"""


@pytest.fixture(scope="module")
def study(client, tmp_path_factory):
    """Its names differ in length from mode to mode, and its two new exciters give a folded warning."""
    case = tmp_path_factory.mktemp("reading") / "named.grid"
    case.write_text(examples.files("two-area")[0].read_text().replace(" G2 ", ' "NORTH RIVER 2" '))
    sexs = {"TA_TB": 0.1, "TB": 10, "K": 50, "TE": 0.05, "EMIN": -5, "EMAX": 5}
    exciters = [{"name": f"e{n}", "model": "SEXS", "at": f"gen.{n}:1", "parameters": sexs} for n in (1, 3)]
    fault = {
        "until": 2,
        "step": 0.02,
        "record": ["gen.*.omega"],
        "events": [{"at": 0.5, "until": 0.55, "fault": "bus.8"}],
    }
    sections = {"case": {"files": [str(case)]}, "device": exciters, "participation": {}, "simulation": fault}
    return client.run(sections)


@pytest.fixture(scope="module")
def file(study, tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "report.html"
    study.report(path)
    return path


@pytest.fixture(scope="module", params=[390, 1024, 1280])
def page(request, browser, file):
    with opened(browser, file, request.param) as (page, faults):
        yield page
        assert not faults


def settle(page):
    page.evaluate("Promise.all(plots.map((plot) => plot.work)).then(() => {})")


def reading(page):
    """The signal, the time and the speed that are shown."""
    assert page.is_visible(READOUT)
    words = re.fullmatch(r"Signal (\S+) \[.*\]\nTime (\S+) s\nSpeed (\S+) pu", page.inner_text(READOUT))
    return words[1], float(words[2]), float(words[3])


def ticks(page, axis):
    return set(page.locator(f"{SPEEDS} .role-axis-label").nth(axis).locator("text").all_text_contents())


def test_a_curve_gives_its_value_with_the_unit_where_it_is_pointed_at(page, study):
    x, y = page.locator(f"{SPEEDS} .mark-line path").first.evaluate(PLACE_ON_CURVE, 0.7)
    (page.touchscreen.tap if page.viewport_size["width"] < 500 else page.mouse.move)(x, y)
    signal, time, speed = reading(page)
    frame = page.locator(f"{SPEEDS} .role-axis-domain line").first.bounding_box()
    assert time == pytest.approx(2 * (x - frame["x"]) / frame["width"], abs=0.02)
    stored = study.trajectories(signal)[signal]
    assert speed == pytest.approx(np.interp(time, stored.index, stored), abs=1e-5) and abs(speed - 1) > 2e-4


def test_zooming_keeps_the_time_that_is_pointed_at_and_the_axis_of_speeds(page):
    times, speeds = ticks(page, 0), ticks(page, 1)
    fault = page.locator(f"{SPEEDS} .role-mark.mark-rule line").first
    fault.scroll_into_view_if_needed()
    before = fault.bounding_box()
    page.mouse.move(before["x"], before["y"] + 40)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -900)
    page.keyboard.up("Control")
    page.wait_for_function("() => plots.some((plot) => plot.resting)")
    assert ticks(page, 0) != times and ticks(page, 1) == speeds
    assert fault.bounding_box()["x"] == pytest.approx(before["x"], abs=4)
    assert "Ctrl + scroll zooms the horizontal axis" in page.inner_text(f"{SPEEDS} .hint")
    for button, is_whole in ("Reset", True), ("+", False), ("Reset", True):
        page.click(f"{SPEEDS} button:text-is('{button}')")
        settle(page)
        assert (ticks(page, 0) == times) == is_whole


def test_the_keyboard_reads_the_curves(page):
    page.mouse.move(0, 0)
    page.focus(f"{SPEEDS} .plot")
    for key in "Escape", "Home", "ArrowRight":
        page.keyboard.press(key)
    assert reading(page) == ("gen.1:1.omega", 0.02, 1)
    for key in "ArrowDown", "End":
        page.keyboard.press(key)
    assert reading(page)[:2] == ("gen.2:1.omega", 2)


def test_no_text_is_clipped_or_tiny_in_any_mode(page, study):
    for mode in study.table("mode_plants")["mode"].unique()[::-1]:
        page.select_option("#mode", str(mode))
        settle(page)
        assert page.evaluate(FAULTY_TEXTS) == []
        assert page.inner_text("#mode-sides .sentence") == page.inner_text("tr.chosen td:nth-child(6)") != ""
    assert page.evaluate(LEAST_FONT) >= 9
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_a_reload_keeps_the_mode_and_the_printed_page_holds_everything(browser, file, study):
    with opened(browser, file) as (page, faults):
        page.select_option("#mode", "3")
        page.reload()
        page.wait_for_selector("body[data-drawn]")
        assert page.input_value("#mode") == "3" and page.locator("text:text('Shape of mode 3')").count() == 1
        with page.expect_download() as saved:
            page.click("#participants button[value=svg]")
        assert f"Study {study.id}: study, mode 3" in saved.value.path().read_text()

        wanted = [*study.warnings, "[participation]", *str(study).splitlines()[1:-1]]
        assert page.locator("#warnings details").count() and "[participation]" not in page.inner_text("body")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins
        settle(page)
        printed = page.inner_text("body")
        assert [words for words in wanted if words not in printed] == [] and "Led by" in printed
        assert page.evaluate(FAULTY_TEXTS) == [] and page.evaluate(LEAST_FONT) >= 9
        overflows = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText)"
        assert page.locator("html, .card, .scroll, pre").evaluate_all(overflows) == [] and not faults


def test_one_page_has_the_passes_and_failures_of_several_studies(client, gridmodes, browser, tmp_path):
    """The least damping is 2.30 % with both circuits of the tie, and 2.98 % with one."""
    sweep = {"case": {"example": "two-area"}, "modes": {}, "sweep": {"outages": ["branch.7-8:1", "gen.4:1"]}}
    summer = client.run(sweep | {"name": "Summer", "criteria": {"damping": 0.025}})
    winter = client.run({"name": "Winter", "case": sweep["case"], "modes": {}, "criteria": {"damping": 0.02}})
    gridmodes("report", str(summer.id), str(winter.id), "seasons.html", cwd=tmp_path)
    with opened(browser, tmp_path / "seasons.html") as (page, faults):
        assert page.inner_text("#overview .verdict strong") == "1 of 2 studies passes"
        rows = [row.split("\t") for row in page.locator("#overview tbody tr").all_inner_texts()]
        assert [row[1:3] + row[-2:] for row in rows[:2]] == [
            ["Summer", "Fails", "1 of 2", "1"],
            ["Winter", "Passes", "-", "-"],
        ]
        assert rows[2:] == [["loss of gen.4:1 [G4]", "No power flow"]]
        page.select_option(f"#study-{winter.id}-mode", "2")
        sentences = [page.inner_text(f"#study-{each.id}-mode-sides .sentence") for each in (summer, winter)]
        assert sentences == ["Area 2 swings against area 1.", "G4 swings against G3."] and not faults
