"""The page in a real headless Chromium. The `visit` fixture fails a test on any script error or request."""

import json
import shutil

from lxml import etree

from sodta_sumo import SolveOptions, build_report, solve_model

MARKS = ".scatterlayer .js-line, .scatterlayer .point, .barlayer .point, .heatmaplayer image"
PICTURE = """canvas => new Promise(done => requestAnimationFrame(() => done(canvas.toDataURL())))"""
PAPER = {"width": 688, "height": 950}  # inside the margins: as narrow as A4, and as short as US Letter
WRITTEN_ON_MAPS = """async () => (await mapsDrawn).map(map => {
    const texts = [];
    map.canvases[0].getContext("2d").fillText = text => texts.push(text);
    map.draw();
    return texts;
})"""
PAINTED = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((value, index) => index % 4 == 3 && value).length / canvas.width / canvas.height;
}"""


def assert_all_drawn(page, at_least):
    describe = """(charts, marks) => charts.map(chart => ({
        name: chart.ariaLabel,
        marks: chart.querySelectorAll(marks).length,
        x: chart.querySelector(".xtitle")?.textContent,
        overflow: chart.querySelector("svg").getBoundingClientRect().width - chart.clientWidth,
    }))"""
    charts = page.locator(".chart").evaluate_all(describe, MARKS)
    assert len(charts) >= at_least
    assert [chart for chart in charts if not (chart["marks"] and chart["x"] and chart["overflow"] < 2)] == []


def picture(page):
    return page.locator("#map-traffic canvas").first.evaluate(PICTURE)


def point_at_the_first_street(page):
    """The edge `in` begins at the bottom left corner of the network, 290 m by 1,400 m."""
    canvas = page.locator("#map-traffic canvas").first
    box = canvas.bounding_box()
    scale = min((box["width"] - 30) / 1400, (box["height"] - 40) / 295)
    canvas.hover(position={"x": box["width"] / 2 - 600 * scale, "y": box["height"] / 2 + 147 * scale})
    return page.locator("#map-traffic .tooltip").inner_text()


def test_the_answer_fits_one_screen_and_equals_the_summary(finished_run, visit):
    page, summary = visit(finished_run), json.loads((finished_run / "summary.json").read_text())
    saving, shown = summary["saving_percent"], page.inner_text(".card.saving").replace("\N{MINUS SIGN}", "-")
    assert all(f"{value:.1f}" in shown for value in (saving["mean"], min(saving["by_seed"]), *saving["ci95"]))
    assert f"{saving['mean']:.1f}%" in page.inner_text(".lead")
    box = page.locator("#answer").bounding_box()
    assert box["y"] + box["height"] < page.viewport_size["height"]
    sections = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert sections[:5] == ["answer", "advice", "map", "drivers", "model"]
    assert page.locator("#counts").bounding_box()["height"] < 40  # it has nothing to say
    assert_all_drawn(page, at_least=20)
    page.locator(".chart:has(.colorbar)").first.hover()
    assert page.locator(".modebar-btn").count() == 0

    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    assert_all_drawn(page, at_least=20)
    assert not page.is_visible(".map input")
    assert page.evaluate("document.documentElement.scrollWidth") <= PAPER["width"]
    box = page.locator("#answer").bounding_box()
    assert box["y"] + box["height"] < PAPER["height"]


def test_the_advice_map_selects_copies_and_saves_with_the_credit(amended, visit):
    page = visit(amended(credit="Drawn by <the> county"))
    advice = page.locator("#map-advice")
    canvas = advice.locator("canvas")
    whole = canvas.evaluate(PICTURE)
    advice.locator("tbody tr").click()
    assert canvas.evaluate(PICTURE) != whole
    assert advice.get_by_label("Show diversion 1").get_attribute("aria-pressed") == "true"
    advice.get_by_role("button", name="Show all").click()
    assert canvas.evaluate(PICTURE) == whole

    x, y, _ = page.evaluate("mapsDrawn.then(([map]) => map.middle(map.streets.ids.indexOf('up')))")
    canvas.click(position={"x": x, "y": y})
    assert "Advised route of 1" in advice.locator(".tooltip").inner_text()
    assert advice.get_by_label("Edge id").input_value() == "up"
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    advice.get_by_role("button", name="Copy").click()
    advice.get_by_role("button", name="Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == "up"

    assert page.inner_text("footer") == "Drawn by <the> county"
    assert all("Drawn by <the> county" in texts for texts in page.evaluate(WRITTEN_ON_MAPS))
    saved = []
    for place in (advice, page.locator("#runs")):
        with page.expect_download() as download:
            place.locator(".save").first.click()
        saved.append(download.value.path().read_bytes())
    assert saved[0].startswith(b"\x89PNG")
    assert {"Time (min)", "Drawn by <the> county"} <= set(etree.fromstring(saved[1]).itertext())


def test_the_map_follows_its_slider_views_and_zoom(finished_run, visit):
    page = visit(finished_run)
    controls = page.locator("#map-traffic")
    whole, slider = picture(page), controls.get_by_label("Time", exact=True)
    assert point_at_the_first_street(page).startswith("in\nWithout guidance: ")
    slider.fill("1")
    early = point_at_the_first_street(page)
    slider.fill("5")
    assert controls.locator("output").inner_text() == "Minute 8 to 10"
    speeds = [float(text.split()[3]) for text in (early, point_at_the_first_street(page))]
    assert speeds[0] > 70 > 40 > speeds[1]  # the baseline's queue has reached the first edge
    page.mouse.move(0, 0)
    pictures = [whole, picture(page)]
    for name in ("Where traffic moved", "Zoom in"):
        controls.get_by_role("button", name=name).click()
        pictures.append(picture(page))
    page.locator("#map-traffic canvas").first.press("ArrowLeft")
    pictures.append(picture(page))
    assert len(set(pictures)) == len(pictures)

    for button in page.locator(".views button").all()[::-1]:
        button.click()
    controls.get_by_role("button", name="Fit").click()
    slider.fill("0")
    assert picture(page) == whole
    controls.get_by_role("button", name="Play").click()
    page.wait_for_selector(".map output:text('Minute 2 to 4')")


def test_names_stay_text_on_a_phone(awkward_run, street_names, visit):
    page = visit(awkward_run, width=375)
    assert page.inner_text("h1") == "Route guidance for a&amp;b"
    assert page.inner_text(".command") == "echo '<i>repeat</i>'"
    assert all(street_names[edge] in page.inner_text(".advice table") for edge in ("in", "direct", "=up"))
    assert point_at_the_first_street(page).startswith(street_names["in"])
    ticks = " ".join(page.locator("#prices .ytick").all_text_contents())
    assert street_names["direct"][:20] in ticks
    assert page.locator("section :is(a, b, i:not(.legend i), img)").count() == 0
    assert page.evaluate("window.harmed") is None
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert_all_drawn(page, at_least=20)
    assert page.get_by_role("heading", name="Error of each prediction").is_visible()


def test_a_solved_model_gets_the_sections_that_apply(visit, tmp_path):
    solution = solve_model(
        "synthetic-incident", tmp_path, options=SolveOptions(starts=2, iterations=20, jobs=1)
    )
    page = visit(tmp_path)
    shown = [page.inner_text(f".card.{name} .value") for name in ("baseline", "guided", "bound")]
    assert shown == [f"{cost:.1f}" for cost in (solution.initial_cost, solution.cost, solution.lower_bound)]
    assert_all_drawn(page, at_least=5)
    assert (tmp_path / "tables" / "shares.csv").exists()


def test_the_map_draws_ten_thousand_edges(finished_run, visit, tmp_path):
    folder = shutil.copytree(finished_run, tmp_path / "city")
    path = folder / "scenario" / "network.net.xml"
    network = etree.parse(path)
    for number in range(10_000):
        x, y = number % 100 * 60, 400 + number // 100 * 60
        edge = etree.SubElement(network.getroot(), "edge", id=f"e{number}", name=f"Street {number // 100}")
        etree.SubElement(
            edge, "lane", length="60", speed="10", shape=f"{x},{y} {x + 30},{y + 9} {x + 60},{y}"
        )
    network.write(path)
    assert build_report(folder).stat().st_size < 3.5e6
    page = visit(folder)
    canvas = page.locator("#map-traffic canvas").first
    assert canvas.evaluate(PAINTED) > 0.1
    canvas.hover()
    assert page.inner_text("#map-traffic .tooltip").startswith("Street 4")
    # A crowded map first magnifies its last picture, and then paints a sharp one.
    zoom = """async () => {
        const [, map] = await mapsDrawn, sharp = () => String(map.painted) == String(map.camera);
        map.zoom(1.5);
        map.draw();
        const atFirst = sharp();
        for (let frame = 0; frame < 600 && !sharp(); frame++) await new Promise(requestAnimationFrame);
        return [atFirst, sharp()];
    }"""
    assert page.evaluate(zoom) == [False, True]
