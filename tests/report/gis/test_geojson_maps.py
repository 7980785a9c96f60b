"""The GeoJSON maps: GDAL opens them, they agree with the tables, and they lie in the right place."""

import csv
import json
import shutil
from types import SimpleNamespace

import pyogrio
import pytest
from lxml import etree
from pyproj import Geod

from sodta_sumo import build_report
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.maps import demo
from sodta_sumo.geometry.reading import read_geometry
from sodta_sumo.report.gis.maps import why_no_maps, write_maps
from sodta_sumo.report.render.blocks import file_only

BERLIN = (13.4, 52.5)
SYDNEY = (151.2, -33.87)
UTM_33 = "+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
AWKWARD_NAME = '=HYPERLINK("#x") <b>Große Straße</b>\\'
NO_PROJECTION = "No GeoJSON maps are written, as the network has no projection."


def features(folder, name):
    return json.loads((folder / "maps" / f"{name}.geojson").read_text(encoding="utf-8"))["features"]


def rows(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def as_csv_cells(properties):
    return {name: str(value) for name, value in properties.items()}


def metres_between(point, other):
    _, _, metres = Geod(ellps="WGS84").inv(*point, *other)
    return metres


def network_in(folder):
    (folder / "scenario").mkdir(exist_ok=True)
    return folder / "scenario" / "network.net.xml"


def set_location(folder, **attributes):
    network = etree.parse(network_in(folder))
    network.find("location").attrib.update(attributes)
    network.write(network_in(folder))


def convert_crossroads(folder, junction, *options):
    """Write the network of a map with two streets, which cross at this longitude and latitude."""
    longitude, latitude = junction
    offsets = {1: (0, 0), 2: (-0.003, 0), 3: (0.002, 0), 4: (0, -0.001), 5: (0, 0.002)}  # in degrees
    nodes = [f'<node id="{n}" lon="{longitude + x}" lat="{latitude + y}"/>' for n, (x, y) in offsets.items()]
    (folder / "map.osm").write_text(
        f"""<osm version="0.6">{"".join(nodes)}
          <way id="10"><nd ref="2"/><nd ref="1"/><nd ref="3"/><tag k="highway" v="residential"/></way>
          <way id="20"><nd ref="4"/><nd ref="1"/><nd ref="5"/><tag k="highway" v="residential"/></way>
        </osm>"""
    )
    run_program("netconvert", "--osm-files", folder / "map.osm", *options, "-o", network_in(folder))


def map_the_streets(folder):
    """Write the maps of a folder that holds only a network, and return each edge's line."""
    geometry = read_geometry(network_in(folder))
    data = SimpleNamespace(geometry=geometry, summary={"notes": []})
    edge_table = file_only("edges", [], [[] for _ in geometry.ids])
    write_maps(folder, data, [], edge_table, file_only("advice", [], []))
    return {
        each["properties"]["edge"]: each["geometry"]["coordinates"] for each in features(folder, "streets")
    }


@pytest.fixture(scope="module")
def placed_run(finished_run, tmp_path_factory):
    """The bottleneck's study, moved to Berlin and reported again. Its way round has an awkward name."""
    folder = shutil.copytree(finished_run, tmp_path_factory.mktemp("placed") / "run")
    set_location(folder, projParameter=UTM_33, netOffset="-391000,-5817000")

    network = etree.parse(network_in(folder))
    network.find("edge[@id='up']").set("name", AWKWARD_NAME)
    network.write(network_in(folder))
    build_report(folder)
    return folder


@pytest.mark.parametrize(("name", "count"), [("streets", 6), ("diversions", 1)])
def test_gdal_opens_the_maps_as_lines_in_wgs_84(placed_run, name, count):
    layer = pyogrio.read_info(placed_run / "maps" / f"{name}.geojson", force_total_bounds=True)

    assert layer["crs"] == "EPSG:4326"
    assert layer["geometry_type"] == "LineString"
    assert layer["features"] == count
    assert list(layer["fields"]) == list(features(placed_run, name)[0]["properties"])
    assert layer["total_bounds"] == pytest.approx((*BERLIN, *BERLIN), abs=0.03)


def test_the_streets_have_the_values_of_the_edge_table(placed_run):
    for street, row in zip(features(placed_run, "streets"), rows(placed_run, "edges"), strict=True):
        expected = row | {"edge": row["Edge"]}
        if row["Edge"] == "up":
            expected["Street"] = AWKWARD_NAME  # only a spreadsheet needs the apostrophe before a formula
        assert as_csv_cells(street["properties"]) == expected


def test_a_diversion_runs_along_the_advised_way_with_the_values_of_the_advice_table(placed_run):
    streets = {each["properties"]["edge"]: each["geometry"] for each in features(placed_run, "streets")}

    [diversion] = features(placed_run, "diversions")

    assert [as_csv_cells(diversion["properties"])] == rows(placed_run, "advice")
    assert (
        diversion["geometry"]["coordinates"] == streets["up"]["coordinates"] + streets["down"]["coordinates"]
    )


@pytest.mark.parametrize(
    ("junction", "options"),
    [
        (BERLIN, []),
        (SYDNEY, ["--lefthand"]),
        (BERLIN, ["--offset.disable-normalization"]),
        (BERLIN, ["--proj.dhdn"]),
        (BERLIN, ["--simple-projection"]),
        (BERLIN, ["--proj", "+proj=lcc +lat_1=48 +lat_2=54 +lon_0=10 +ellps=GRS80"]),
        (BERLIN, ["--proj", "EPSG:31468"]),
    ],
    ids=["UTM", "left-hand in the south", "no offset", "DHDN", "simple", "a PROJ string", "northing first"],
)
def test_a_known_junction_lies_within_five_metres_of_its_place(junction, options, tmp_path):
    convert_crossroads(tmp_path, junction, *options)

    streets = map_the_streets(tmp_path)

    longitude, latitude = junction
    northern_end = (longitude, latitude + 0.002)
    assert metres_between(streets["10#0"][-1], junction) < 5
    assert metres_between(streets["20#1"][0], junction) < 5
    assert metres_between(streets["20#1"][-1], northern_end) < 5
    assert features(tmp_path, "diversions") == []


def test_the_demo_lies_where_the_map_that_it_is_rebuilt_from_does(tmp_path):
    original = tmp_path / "original"
    original.mkdir()
    shutil.copy(demo.DISTRICT, network_in(original))
    shutil.copy(demo.build_network(tmp_path), network_in(tmp_path))

    before = map_the_streets(original)
    after = map_the_streets(tmp_path)

    # Dropping the sidewalks and joining edges moves some, so the median is judged.
    shifts = sorted(metres_between(line[0], before[edge][0]) for edge, line in after.items())
    assert shifts[len(shifts) // 2] < 5


def test_a_network_without_a_projection_gets_one_sentence_and_no_maps(finished_run):
    page = (finished_run / "report.html").read_text(encoding="utf-8")

    assert why_no_maps(finished_run) == NO_PROJECTION
    assert page.count(NO_PROJECTION) == 1
    assert not (finished_run / "maps").exists()


@pytest.mark.parametrize(
    ("location", "reason"),
    [
        ({"projParameter": "UTM"}, "is incomplete or unknown"),
        ({"projParameter": "DHDN"}, "is incomplete or unknown"),
        ({"projParameter": "+proj=nonsense"}, "is incomplete or unknown"),
        ({"netOffset": "-1e12,0", "origBoundary": ""}, "does not fit its coordinates"),
        ({"netOffset": "0,0"}, "does not fit its coordinates"),
    ],
    ids=["no UTM zone", "no DHDN zone", "unknown", "off the earth", "a lost offset"],
)
def test_a_projection_that_would_mislead_leaves_no_maps(location, reason, tmp_path):
    convert_crossroads(tmp_path, BERLIN)
    map_the_streets(tmp_path)
    set_location(tmp_path, **location)

    write_maps(tmp_path, data=None, diversions=[], edge_table=None, advice_table=None)

    assert why_no_maps(tmp_path) == f"No GeoJSON maps are written, as the network's projection {reason}."
    assert list((tmp_path / "maps").iterdir()) == []


def test_a_rotated_network_gets_no_maps(tmp_path):
    convert_crossroads(tmp_path, BERLIN, "--proj.rotate=10")
    assert "does not fit its coordinates" in why_no_maps(tmp_path)


@pytest.mark.parametrize("bounds", ["-346.83,0,1817.58,2148.55", "0,0,0,0", "unknown"])
def test_a_network_that_was_not_made_from_a_map_is_taken_at_its_word(bounds, tmp_path):
    convert_crossroads(tmp_path, BERLIN)
    set_location(tmp_path, origBoundary=bounds)

    assert why_no_maps(tmp_path) is None


def test_each_groups_circles_and_street_are_mapped_with_its_row(recruits_run, tmp_path):
    folder = shutil.copytree(recruits_run, tmp_path / "run")
    set_location(folder, projParameter=UTM_33, netOffset="-391000,-5817000")
    build_report(folder)
    origins, street, destinations = features(folder, "recruits")
    lines = {
        each["properties"]["edge"]: each["geometry"]["coordinates"] for each in features(folder, "streets")
    }

    assert pyogrio.read_info(folder / "maps" / "recruits.geojson")["features"] == 3
    parts = [
        (each["properties"]["Rank"], each["properties"]["part"]) for each in (origins, street, destinations)
    ]
    assert parts == [(1, "origins"), (1, "street"), (2, "destinations")]
    assert origins["properties"]["Who"] == rows(folder, "recruit")[0]["Who"]
    assert street["geometry"]["coordinates"] == lines["neck"]

    start, end = lines["in"]
    middle = [(one + other) / 2 for one, other in zip(start, end, strict=True)]
    radii = [metres_between(middle, point) for point in origins["geometry"]["coordinates"]]
    assert radii == pytest.approx([150] * len(radii), abs=10)


def test_each_message_is_mapped_from_its_sign_with_its_row(signs_run, tmp_path):
    folder = shutil.copytree(signs_run, tmp_path / "run")
    set_location(folder, projParameter=UTM_33, netOffset="-391000,-5817000")
    build_report(folder)
    shown, _, blank = features(folder, "signs")
    lines = {
        each["properties"]["edge"]: each["geometry"]["coordinates"] for each in features(folder, "streets")
    }

    assert pyogrio.read_info(folder / "maps" / "signs.geojson")["features"] == len(rows(folder, "signs")) == 3
    assert as_csv_cells(shown["properties"])["Message"] == rows(folder, "signs")[0]["Message"]
    at_the_sign, *_, end = shown["geometry"]["coordinates"]
    assert metres_between(lines["in"][0], at_the_sign) == pytest.approx(150, abs=5)
    assert end == lines["out"][-1]
    assert blank["geometry"]["coordinates"] == lines["neck"]
