"""Each kind of page in a real headless Chromium, with every control operated and compared with the folder.

Any script error, and any request that leaves the page, fails the test in which it happens.
"""

import re
import shutil
from pathlib import Path

import pytest
from lxml import etree
from playwright.sync_api import expect, sync_playwright

from sodta_sumo import SolveOptions, build_report, solve_model

LAPTOP = {"width": 1280, "height": 720}
PHONE = {"width": 320, "height": 640}
PAPER = {"width": 688, "height": 950}  # inside the margins: as narrow as A4, and as short as US Letter
HANG_MS = 120_000  # no wait is timed; this only ends a hang
OUTLINE = "0,158,115"
OUR_FILES = r"\b\w+\.(?:csv|npz|geojson)\b|\b(?:summary|solution)\.json"
NUMBER = r"[\d,]+(?:\.\d+)?"

expect.set_options(timeout=HANG_MS)


class Reader:
    """Opens reports in one browser, and notes what goes wrong in them."""

    def __init__(self, browser):
        self.browser = browser
        self.faults = []

    def open(self, folder):
        address = (folder / "report.html").as_uri()

        def note_message(message):
            if message.type in ("error", "warning"):
                self.faults.append(message.text)

        def note_request(request):
            if not request.url.startswith((address, "data:", "blob:")):
                self.faults.append(request.url)

        page = self.browser.new_page(viewport=LAPTOP, offline=True)
        page.set_default_timeout(HANG_MS)
        page.on("pageerror", lambda error: self.faults.append(error.message))
        page.on("console", note_message)
        page.on("request", note_request)
        page.goto(address)
        page.add_script_tag(path=Path(__file__).with_name("page_probes.js"))
        page.wait_for_selector("body[data-drawn]")
        return page


@pytest.fixture(scope="module")
def reader():
    programs = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    if not any(programs):
        pytest.skip("Chromium is not installed; make test installs it")

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield Reader(playwright.chromium.launch(executable_path=next(filter(None, programs)), args=quiet))


@pytest.fixture(autouse=True)
def no_faults(reader):
    yield
    faults = reader.faults.copy()
    reader.faults.clear()
    assert faults == []


@pytest.fixture
def visit(reader):
    """A function that opens a folder's report for this test alone."""
    pages = []

    def open_report(folder):
        pages.append(reader.open(folder))
        return pages[-1]

    yield open_report
    for page in pages:
        page.close()


@pytest.fixture(scope="module")
def shared_page(reader, finished_run):
    return reader.open(finished_run)


@pytest.fixture
def page(shared_page):
    """The finished run's page. It is opened once, and set back after each test."""
    yield shared_page
    shared_page.keyboard.press("Escape")
    shared_page.mouse.move(0, 0)
    for name in ("map-traffic", "map-model"):
        figure = shared_page.locator(f"#{name}")
        figure.locator(".views button").first.dispatch_event("click")
        figure.locator(".fit").dispatch_event("click")
        figure.get_by_label("Time", exact=True).fill("0")


def probe(page, name, *arguments):
    """Return the answer of a function in page_probes.js."""
    return page.evaluate("([name, values]) => probes[name](...values)", [name, arguments])


def point_at(page, map_id, edge):
    page.locator(f"#{map_id} canvas").first.hover(position=probe(page, "middleOfStreet", map_id, edge))


def assert_a_click_only_outlines(page, map_id, edge, untouched):
    """Assert that a clicked street keeps its colour, and that Escape restores the `untouched` picture."""
    [before] = probe(page, "coloursAcross", map_id, edge)
    click_street(page, map_id, edge)
    [clicked] = probe(page, "coloursAcross", map_id, edge)
    assert clicked["middle"] == before["middle"]
    assert OUTLINE in clicked["around"]
    page.mouse.move(0, 0)
    page.keyboard.press("Escape")
    assert probe(page, "picture", map_id) == untouched


def click_street(page, map_id, edge):
    page.locator(f"#{map_id} canvas").first.click(position=probe(page, "middleOfStreet", map_id, edge))


def find_street(figure, query):
    """Search with the keyboard alone, and return the lines that the map then gives."""
    field = figure.get_by_label("Find a street")
    field.fill(query)
    field.press("Enter")
    return figure.locator(".figures").inner_text().splitlines()


def numbers_in(text):
    found = re.findall(f"-?{NUMBER}", text.replace("\N{MINUS SIGN}", "-").replace(", ", " "))
    return [float(number.replace(",", "")) for number in found]


def downloaded(page, button):
    """Press a button, and return the name and the content of the file that it gives."""
    with page.expect_download() as download:
        button.dispatch_event("click")
    return download.value.suggested_filename, download.value.path().read_bytes()


def edge_data(folder, arm, edge, begin, attribute):
    path = f"number(//interval[@begin={begin}]/edge[@id='{edge}']/@{attribute})"
    return etree.parse(folder / "tables" / f"edgedata-{arm}.xml").xpath(path)


def assert_fit_to_send(page, folder, least_charts):
    """Check a page as a client gets it: alone, on paper and on a phone. It is left at a phone's width."""
    assert page.locator(".chart").count() >= least_charts
    assert probe(page, "faultyCharts") == []

    text = page.inner_text("body")
    offered = {button.get_attribute("data-name") for button in page.locator(".download").all()}
    assert str(folder.parents[1]) not in text
    assert set(re.findall(OUR_FILES, text)) <= offered

    page.emulate_media(media="print")
    page.set_viewport_size(PAPER)
    assert probe(page, "faultyCharts") == []
    assert probe(page, "smallestChartText") >= 8
    assert probe(page, "scrollingSideways") == []
    assert page.locator("input:visible, .download:visible, .save:visible").count() == 0

    page.emulate_media(media="screen")
    page.set_viewport_size(PHONE)
    probe(page, "untilChartsFitTheirPanels")
    assert probe(page, "faultyCharts") == []
    assert probe(page, "scrollingSideways") == []
    assert probe(page, "clippedTexts") == []
    assert probe(page, "collidingLabels") == []


def test_the_answer_fits_one_screen_and_equals_the_summary(page, finished_run, summary_of):
    summary = summary_of(finished_run)
    saving = summary["saving_percent"]
    lead = summary["lead_over_selfish"]

    assert page.inner_text(".lead") == summary["answer_sentence"]
    on_saving_card = numbers_in(page.inner_text(".card.saving"))
    for figure in (saving["mean"], min(saving["by_seed"]), *saving["ci95"]):
        assert round(figure, 1) in on_saving_card
    for figure in (abs(lead["mean"]), *lead["ci95"]):
        assert round(figure, 1) in numbers_in(page.inner_text(".card.app"))

    assert page.locator("#answer").evaluate("e => e.offsetTop + e.offsetHeight") < LAPTOP["height"]
    sections = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert sections[:5] == ["answer", "advice", "map", "drivers", "model"]
    assert page.locator("#counts").bounding_box()["height"] < 40  # it has nothing to say


def test_the_box_of_a_resting_pointer_follows_the_slider_and_the_view(page, finished_run, rows_of):
    figure = page.locator("#map-traffic")
    box = figure.locator(".tooltip")
    whole_run = next(row for row in rows_of(finished_run, "edges") if row["Edge"] == "direct")
    slider = figure.get_by_label("Time", exact=True)
    slider.focus()

    point_at(page, "map-traffic", "direct")
    name, time, _, _, vehicles = box.inner_text().splitlines()
    assert (name, time) == ("direct", "Whole run")
    assert numbers_in(vehicles) == [float(whole_run[f"{arm} (vehicles)"]) for arm in ("Baseline", "Guided")]

    for begin in (0, 120, 240):
        page.keyboard.press("ArrowRight")
        _, time, before, after, vehicles = box.inner_text().splitlines()
        assert time == figure.locator("output").inner_text() == f"Minute {begin // 60} to {begin // 60 + 2}"
        for arm, speed, count in zip(
            ("baseline", "guided"), (before, after), numbers_in(vehicles), strict=True
        ):
            stored = 100 * edge_data(finished_run, arm, "direct", begin, "speedRelative")
            assert numbers_in(speed) == pytest.approx([stored], abs=0.55)  # the file has whole percent
            assert count == edge_data(finished_run, arm, "direct", begin, "left")

    figure.get_by_role("button", name="Where traffic moved").dispatch_event("click")
    _, _, traffic, delay, _ = box.inner_text().splitlines()
    assert re.fullmatch(r"Change in traffic: \D?\d+(\.5)? vehicles", traffic)  # a mean of two runs
    assert numbers_in(traffic) == [edge_data(finished_run, "change", "direct", 240, "leftChange")]
    seconds = edge_data(finished_run, "change", "direct", 240, "timeLossChange")
    assert numbers_in(delay) == pytest.approx([seconds / 60], abs=0.051)


def test_play_steps_the_map_and_a_streets_figures_through_time(page):
    figure = page.locator("#map-traffic")
    find_street(figure, "direct")

    figure.get_by_role("button", name="Play").click()
    expect(figure.locator(".figures")).to_contain_text("Minute")
    figure.get_by_role("button", name="Pause").click()

    assert figure.locator(".figures").inner_text().splitlines()[1] == figure.locator("output").inner_text()


@pytest.mark.parametrize("clear", ["second click", "Escape"])
def test_a_clicked_street_keeps_its_colour_inside_an_outline(page, clear):
    untouched = probe(page, "picture", "map-traffic")
    before = probe(page, "coloursAcross", "map-traffic", "direct")

    click_street(page, "map-traffic", "direct")
    page.mouse.move(0, 0)
    for pane, clicked in zip(before, probe(page, "coloursAcross", "map-traffic", "direct"), strict=True):
        assert clicked["middle"] == pane["middle"]
        assert OUTLINE in clicked["around"]

    if clear == "Escape":
        page.keyboard.press("Escape")
    else:
        click_street(page, "map-traffic", "direct")
        page.mouse.move(0, 0)
    assert probe(page, "picture", "map-traffic") == untouched
    assert not page.locator("#map-traffic").get_by_label("Edge id").is_visible()


def test_a_streets_colour_is_the_one_that_the_legend_gives_its_figure(page):
    figure = page.locator("#map-traffic")
    speeds = [numbers_in(line)[0] for line in find_street(figure, "direct")[2:4]]
    page.keyboard.press("Escape")

    panes = probe(page, "coloursAcross", "map-traffic", "direct")
    for speed, pane, legend in zip(speeds, panes, figure.locator(".legend").all(), strict=True):
        *entries, _last, _no_traffic = legend.locator("li").all()
        grade = sum(speed >= numbers_in(entry.inner_text())[-1] for entry in entries)
        swatch = (
            legend.locator("li").nth(grade).evaluate("e => getComputedStyle(e, '::before').backgroundColor")
        )
        assert swatch.replace(" ", "") == f"rgb({pane['middle']})"


def test_buttons_keys_the_wheel_and_a_drag_each_move_the_map(page):
    figure = page.locator("#map-traffic")
    canvas = figure.locator("canvas").first

    def drag():
        canvas.drag_to(canvas, source_position={"x": 50, "y": 50}, target_position={"x": 90, "y": 70})

    def turn_the_wheel():
        canvas.dispatch_event("wheel", {"deltaY": -1, "ctrlKey": True})

    moves = [
        figure.get_by_role("button", name="Zoom in").click,
        lambda: canvas.press("ArrowLeft"),
        lambda: canvas.press("+"),
        drag,
        turn_the_wheel,
        figure.get_by_role("button", name="Zoom out").click,
    ]
    pictures = [probe(page, "picture", "map-traffic")]
    for move in moves:
        move()
        pictures.append(probe(page, "picture", "map-traffic"))
    assert len(set(pictures)) == len(pictures)

    figure.get_by_role("button", name="Fit").click()
    assert probe(page, "picture", "map-traffic") == pictures[0]


def test_the_models_map_gives_the_figures_of_the_tables(page, finished_run, rows_of):
    figure = page.locator("#map-model")

    def on_direct(table):
        rows = rows_of(finished_run, table)
        return next(row for row in rows if "direct" in row["Edges"].split() and row["Arm"] == "baseline")

    def shown_in(view):
        figure.get_by_role("button", name=view).click()
        return numbers_in(find_street(figure, "direct")[2])[0]

    errors = on_direct("model_edges")
    missed_hours = float(errors["Model after (vehicle-hours)"]) - float(errors["SUMO (vehicle-hours)"])
    prices = on_direct("adjoint")
    assert shown_in("Model error: time") == pytest.approx(60 * missed_hours, abs=0.06)
    assert abs(shown_in("Model error: flow")) == pytest.approx(float(errors["GEH after"]), abs=0.051)
    assert 0 < shown_in("Cost to others") <= float(prices["Highest cost to others (s)"])
    worth = 60 * float(prices["Saved by 1% more capacity (vehicle-hours)"])
    assert shown_in("Worth of capacity") == pytest.approx(worth, abs=0.01)
    assert figure.get_by_role("button", name="Play").is_disabled()


def test_a_diversion_is_selected_by_keyboard_and_its_edges_are_labelled(page, finished_run, rows_of):
    figure = page.locator("#map-advice")
    (advice,) = rows_of(finished_run, "advice")
    whole = probe(page, "picture", "map-advice")
    assert figure.locator(".sentence").inner_text() == advice["Advice"]

    figure.get_by_role("button", name="Find").focus()
    page.keyboard.press("Tab")
    number = figure.get_by_label("Show diversion 1")
    expect(number).to_be_focused()
    expect(number).to_have_css("outline-width", "3px")
    expect(number).to_have_css("outline-offset", "2px")

    page.keyboard.press("Enter")
    assert number.get_attribute("aria-pressed") == "true"
    assert probe(page, "picture", "map-advice") != whole
    assert {"in", "up", "down", "direct", "neck"} <= set(probe(page, "writtenOn", "map-advice"))

    figure.get_by_role("button", name="Show all").click()
    assert probe(page, "picture", "map-advice") == whole


def test_a_clicked_street_gives_its_id_to_copy(page):
    figure = page.locator("#map-advice")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])

    click_street(page, "map-advice", "up")
    assert "Advised route of 1" in figure.locator(".tooltip").inner_text()
    figure.get_by_role("button", name="Copy").click()
    figure.get_by_role("button", name="Copied").wait_for()

    assert page.evaluate("navigator.clipboard.readText()") == "up"


def test_each_table_that_the_page_names_is_in_it(page, finished_run):
    buttons = page.locator(".download").all()
    assert len(buttons) >= 10
    for button in buttons:
        name, content = downloaded(page, button)
        assert content == (finished_run / "tables" / name).read_bytes()
        page.wait_for_timeout(110)  # Chromium drops the eleventh download of a second


def test_the_ordinary_page_on_paper_and_on_a_phone(visit, finished_run, rows_of):
    page = visit(finished_run)
    page.locator(".chart:has(.colorbar)").first.hover()
    assert page.locator(".modebar-btn").count() == 0

    page.emulate_media(media="print")
    page.set_viewport_size(PAPER)
    assert page.locator("#answer").evaluate("e => e.offsetTop + e.offsetHeight") < PAPER["height"]
    assert f"The first 6 of {len(rows_of(finished_run, 'detours'))} rows." in page.inner_text(
        "#table-detours"
    )

    assert_fit_to_send(page, finished_run, least_charts=20)


def test_names_stay_text_and_are_found_on_a_page_with_an_incident(visit, awkward_run, street_names):
    page = visit(awkward_run)
    figure = page.locator("#map-traffic")
    assert page.inner_text("h1") == "Route guidance for a&amp;b"
    assert page.inner_text(".command") == "echo '<i>repeat</i>'"
    assert street_names["direct"][:20] in " ".join(page.locator("#prices .ytick").all_text_contents())
    assert page.get_by_role("heading", name="Error of each prediction").is_visible()

    for frame, is_during_incident in (("1", False), ("2", True), ("4", False)):
        figure.get_by_label("Time", exact=True).fill(frame)
        is_marked = f"Incident: {street_names['neck']}" in probe(page, "writtenOn", "map-traffic")
        assert is_marked == is_during_incident

    assert find_street(figure, "grosse strasse")[0] == f"{street_names['down']} (down)"
    assert find_street(figure, "harmed")[0] == f"{street_names['in']} (in)"
    assert find_street(figure, "harmed")[0] == f"{street_names['direct']} (direct)"
    assert figure.locator(".matches").inner_text().startswith("Edge 2 of 2")
    assert find_street(figure, "nowhere") == []
    assert figure.locator(".matches").inner_text() == "No street has that name or id."

    assert_fit_to_send(page, awkward_run, least_charts=20)
    page.get_by_label("Show diversion 1").click()
    named = {street_names[edge] for edge in ("in", "direct", "=up")}
    assert all(name in page.inner_text("#map-advice .sentence") for name in named)
    assert named <= set(probe(page, "writtenOn", "map-advice"))
    assert page.locator("section :is(a, b, i, img)").count() == 0
    assert page.evaluate("window.harmed") is None


def test_a_loss_with_a_lock_counts_and_learning_and_its_saved_pictures(visit, amended, made_up):
    credit = "Drawn by <the> county"
    events = made_up["loss"] | made_up["guided lock"] | made_up["counts"] | made_up["learning"]
    folder = amended(credit=credit, **events)
    page = visit(folder)
    assert page.inner_text(".card.saving.loss .value") == "26.0%"
    assert "standstill on edge neck" in page.inner_text("#answer")
    assert "neck" in probe(page, "writtenOn", "map-traffic")
    assert page.locator("#counts .point").count() == 2
    assert page.locator("#learning .chart").count() == 4

    assert page.inner_text("footer") == credit
    for map_id in ("map-advice", "map-traffic", "map-model"):
        assert credit in probe(page, "writtenOn", map_id)

    name, picture = downloaded(page, page.locator("#map-traffic .save"))
    assert name == "congestion-whole-run.png"
    assert picture.startswith(b"\x89PNG")

    name, chart = downloaded(page, page.locator("#learning .save").first)
    assert name == "before-guidance-drivers-learn-their-routes-relative-gap.svg"
    texts = {"".join(text.itertext()) for text in etree.fromstring(chart).iter("{*}text")}
    assert {"Before guidance: drivers learn their routes. Relative gap", "Gap (%)", credit} <= texts

    assert_fit_to_send(page, folder, least_charts=25)


def test_an_invalid_study_of_a_sick_scenario_maps_its_trouble_spots(visit, amended, made_up):
    folder = amended(valid=False, answer_sentence="The study cannot tell.", **made_up["sick"])
    page = visit(folder)

    assert page.locator(".lead").first.inner_text().startswith("The scenario locks without guidance.")
    assert page.locator(".card, #map-traffic").count() == 0
    assert "Spot 1: neck" in probe(page, "writtenOn", "map-trouble")
    assert "Trouble spot 1: It is too short." in find_street(page.locator("#map-trouble"), "neck")
    assert_fit_to_send(page, folder, least_charts=10)


def test_a_morning_is_told_in_clock_times_with_its_other_days(visit, morning_run, summary_of):
    page = visit(morning_run)
    figure = page.locator("#map-traffic")
    figure.get_by_label("Time", exact=True).fill("2")

    _, time, _, _, vehicles = find_street(figure, "direct")
    assert time == "7:02 to 7:04"
    assert numbers_in(vehicles)[0] == edge_data(morning_run, "baseline", "direct", 7 * 3600 + 120, "left")
    assert re.match(r"From 7:\d\d to 7:\d\d, ", page.inner_text("#map-advice .sentence"))

    saving = summary_of(morning_run)["other_days"]["saving_percent"]["mean"]
    assert page.inner_text(".card.other-days .value") == f"{abs(saving):.1f}%"
    assert page.locator("#answer").evaluate("e => e.offsetTop + e.offsetHeight") < LAPTOP["height"]
    assert_fit_to_send(page, morning_run, least_charts=4)


def test_a_group_is_selected_by_keyboard_and_all_that_it_names_is_labelled(
    visit, recruits_run, rows_of, street_names
):
    page = visit(recruits_run)
    figure = page.locator("#map-recruits")
    rows = rows_of(recruits_run, "recruit")
    whole = probe(page, "picture", "map-recruits")
    assert figure.locator(".sentence").all_inner_texts() == [row["Who"] for row in rows]
    assert figure.locator("td.number").all_inner_texts() == [f"{float(row['Drivers']):.0f}" for row in rows]
    assert {street_names["in"], street_names["neck"], "out", "1", "2"} <= set(
        probe(page, "writtenOn", "map-recruits")
    )

    figure.get_by_role("button", name="Find").focus()
    page.keyboard.press("Tab")
    expect(figure.get_by_label("Show group 1")).to_have_css("outline-width", "3px")
    page.keyboard.press("Enter")
    named = {name for name in street_names.values() if name in rows[0]["Who"] + rows[0]["Asked to"]}
    assert len(named) == 4
    assert {*named, "48 drivers in a run"} <= set(probe(page, "writtenOn", "map-recruits"))
    assert downloaded(page, figure.locator(".save"))[0] == "group-1.png"

    figure.get_by_role("button", name="Show all").click()
    assert probe(page, "picture", "map-recruits") == whole
    assert page.locator("section :is(a, b, i, img)").count() == 0
    assert page.evaluate("window.harmed") is None


def test_the_recruits_map_keeps_its_figures_and_colours_true(visit, recruits_run, rows_of):
    page = visit(recruits_run)
    figure = page.locator("#map-recruits")
    untouched = probe(page, "picture", "map-recruits")
    colour_of_swatch = "entry => getComputedStyle(entry, '::before').borderTopColor"
    start, end, passed, advised = (
        entry.evaluate(colour_of_swatch) for entry in figure.locator(".key span").all()
    )
    colours = set(probe(page, "coloursOn", "map-recruits"))
    assert {start, end, passed} <= colours
    assert advised not in colours

    assert_a_click_only_outlines(page, "map-recruits", "down", untouched)

    assert "Usually passed by group 1" in find_street(figure, "neck")
    assert "End of group 2" in find_street(figure, "out")
    figure.get_by_label("Show group 1").click()
    expect(figure.locator(".figures")).not_to_contain_text("group 2")
    assert advised in probe(page, "coloursOn", "map-recruits")

    shown = [numbers_in(row) for row in page.locator("#table-recruit tbody tr").all_inner_texts()]
    stored = [float(row["Each saves everybody else (hours)"]) for row in rows_of(recruits_run, "recruit")]
    assert [row[-1] for row in shown] == pytest.approx(stored, abs=0.005)
    _, table = downloaded(page, page.locator("#table-recruit .download"))
    assert table == (recruits_run / "tables" / "recruit.csv").read_bytes()
    assert (
        downloaded(page, page.locator("#recruits .panel .save"))[0]
        == "the-saving-by-the-share-that-is-recruited.svg"
    )
    assert_fit_to_send(page, recruits_run, least_charts=4)


def test_a_sign_is_selected_by_keyboard_and_all_that_it_names_is_labelled(
    visit, signs_run, rows_of, summary_of, street_names
):
    page = visit(signs_run)
    figure = page.locator("#map-signs")
    shown, too_late, blank = rows_of(signs_run, "signs")
    [message] = summary_of(signs_run)["signs"][0]["messages"]
    whole = probe(page, "picture", "map-signs")
    assert figure.locator("td.number").all_inner_texts() == [shown["Drivers diverted"], "0"]
    assert (message["text"], str(message["drivers"])) == (shown["Message"], shown["Drivers diverted"])
    assert figure.locator("td small").all_inner_texts() == [
        f"From minute 0 to 5: {shown['Message']}. "
        f"From minute 50 to 55 (scheduled, but not shown): {too_late['Message']}.",
        blank["Message"],
    ]
    assert {street_names["in"], street_names["neck"], "1", "2"} <= set(probe(page, "writtenOn", "map-signs"))

    figure.get_by_role("button", name="Find").focus()
    page.keyboard.press("Tab")
    expect(figure.get_by_label("Show sign 1")).to_have_css("outline-width", "3px")
    page.keyboard.press("Enter")
    banner = f"{message['drivers']} drivers diverted in the first run"
    assert {street_names["=up"], "out", banner} <= set(probe(page, "writtenOn", "map-signs"))
    assert downloaded(page, figure.locator(".save"))[0] == "sign-1.png"

    figure.get_by_role("button", name="Show all").click()
    assert probe(page, "picture", "map-signs") == whole
    assert page.locator("section :is(a, b, i, img)").count() == 0
    assert page.evaluate("window.harmed") is None


def test_the_signs_map_keeps_its_figures_and_colours_true(visit, signs_run):
    page = visit(signs_run)
    figure = page.locator("#map-signs")
    untouched = probe(page, "picture", "map-signs")
    colour_of_swatch = "entry => getComputedStyle(entry, '::before').borderTopColor"
    key_colours = {entry.evaluate(colour_of_swatch) for entry in figure.locator(".key span").all()}
    assert len(key_colours) == 2
    assert key_colours <= set(probe(page, "coloursOn", "map-signs"))

    assert_a_click_only_outlines(page, "map-signs", "down", untouched)

    assert "Detour of sign 1" in find_street(figure, "down")
    assert {"Street of sign 2", "Usual route at sign 1"} <= set(find_street(figure, "neck"))
    figure.get_by_label("Show sign 1").click()
    expect(figure.locator(".figures")).not_to_contain_text("sign 2")

    _, table = downloaded(page, page.locator("#table-signs .download"))
    assert table == (signs_run / "tables" / "signs.csv").read_bytes()
    assert "heed roadside signs" in page.inner_text("header")
    assert_fit_to_send(page, signs_run, least_charts=3)


def test_a_sweep_draws_each_curve_with_its_intervals_and_names_failures(visit, sweep_of, point, tmp_path):
    harmful = "<img src=x onerror=window.harmed=1>"
    lead = {"lead_percent": 1, "lead_low": -1, "lead_high": 3}
    points = [point("open", 0.1, 3, **lead), point("closed", 0.1, 4, **lead), point("open", 0.5, 7, **lead)]
    folder = sweep_of([*points, point("closed", 0.5, 99, error=f"{tmp_path / 'a.xml'}: {harmful}")])
    page = visit(folder)

    curves = page.locator(".chart").first.evaluate(
        "c => c.data.map(t => [t.name, t.x, t.y, t.error_y.array])"
    )
    assert curves == [
        ["Selfish", [10, 50], [2, 2], [1, 1]],
        ["Guided, open loop", [10, 50], [3, 7], [1.5, 1.5]],
        ["Guided, closed loop", [10], [4], [1.5]],
    ]
    text = page.inner_text("body")
    assert "The largest saving is 7.0%, with 50% compliance" in text
    assert f"Closed loop with 50% compliance failed: a.xml: {harmful}" in text
    assert "points/" not in text
    assert_fit_to_send(page, folder, least_charts=2)


def test_a_solved_model_gets_the_sections_that_apply(visit, tmp_path):
    solution = solve_model(
        "synthetic-incident", tmp_path, options=SolveOptions(starts=2, iterations=20, jobs=1)
    )
    page = visit(tmp_path)

    shown = [page.inner_text(f".card.{name} .value") for name in ("baseline", "guided", "bound")]
    assert shown == [f"{cost:.1f}" for cost in (solution.initial_cost, solution.cost, solution.lower_bound)]
    _, shares = downloaded(page, page.locator("#table-shares .download"))
    assert shares == (tmp_path / "tables" / "shares.csv").read_bytes()
    assert_fit_to_send(page, tmp_path, least_charts=5)


def test_the_map_draws_ten_thousand_edges(visit, morning_run, tmp_path):
    folder = shutil.copytree(morning_run, tmp_path / "city")
    net_file = folder / "scenario" / "network.net.xml"
    network = etree.parse(net_file)
    for number in range(10_000):
        row, column = divmod(number, 100)
        x = 60 * column
        y = 400 + 60 * row
        edge = etree.SubElement(network.getroot(), "edge", id=f"e{number}", name=f"Street {row}")
        etree.SubElement(
            edge, "lane", length="60", speed="10", shape=f"{x},{y} {x + 30},{y + 9} {x + 60},{y}"
        )
    network.write(net_file)

    assert build_report(folder).stat().st_size < 3.5e6
    page = visit(folder)
    assert probe(page, "paintedShare", "map-traffic") > 0.1
    page.locator("#map-traffic canvas").first.hover()
    assert page.inner_text("#map-traffic .tooltip").startswith("Street 4")

    # A crowded map first magnifies its last picture, and then paints a sharp one.
    assert probe(page, "sharpnessAfterZoom", "map-traffic") == [False, True]
    assert find_street(page.locator("#map-traffic"), "e9999")[0] == "Street 99 (e9999)"
