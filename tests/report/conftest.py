"""The run folders that the report's tests share, and readers for what a report writes."""

import csv
import json
import shutil

import numpy as np
import pytest
from lxml import etree, html

from sodta_sumo import Compliance, Incident, ScenarioOptions, StudyOptions, build_report, run_study
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.recruits import Area, Group, RecruitingRule, Window
from sodta_sumo.guidance.signs import Detour, Message, Sign
from sodta_sumo.scoring.intervals import paired_saving

# Each would do harm if a page or a spreadsheet did not keep it as text.
STREET_NAMES = {
    "in": "</script><script>window.harmed=1</script>",
    "direct": "<img src=x onerror=window.harmed=1>",
    "neck": '<a href="#x">Neck</a> & {{ 7*7 }}',
    "=up": '=HYPERLINK("#x","Up")',
    "down": "<b>Große Straße</b>",
}
BUSES = """<routes>
  <vType id="bus" vClass="bus"/>
  <flow id="bus" type="bus" begin="0" end="600" number="3">
    <route edges="in direct neck out"/><stop lane="out_0" endPos="200" duration="200" parking="true"/>
  </flow>
</routes>"""
SEVEN_O_CLOCK = 7 * 3600
RECRUITS = RecruitingRule(
    budget=0.5,
    groups=(
        Group(origins=Area(200, 0, 150), street="neck", window=Window(0, 120), worth=300),
        Group(destinations=Area(1250, 0, 150), window=Window(60, 240), worth=100),
    ),
)
WAY_ROUND = Detour(
    way=("in", "=up", "down", "out"),
    usual=("in", "direct", "neck", "out"),
    text=f"For edge out, turn left into {STREET_NAMES['=up']}",
)
SIGNS = (
    Sign("in", 150, (Message(0, 300, WAY_ROUND), Message(3000, 3300, WAY_ROUND)), adds_percent=30.25),
    Sign("neck", 0),
)
RECRUITING_CURVES = {
    "chosen": [{"share": 0.2, "saving_percent": 30}, {"share": 0.4, "saving_percent": 45}],
    "random": [{"share": 0.5, "saving_percent": 35}],
}


@pytest.fixture(scope="session")
def street_names():
    return STREET_NAMES


@pytest.fixture(scope="session")
def awkward_run(bottleneck_config, tmp_path_factory):
    """The bottleneck with those names, buses and an incident, in the closed loop, on one seed."""
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("awkward") / "scenario")
    name_the_streets(scenario / "bottleneck.net.xml")
    (scenario / "buses.rou.xml").write_text(BUSES)
    config = scenario / "a&amp;b.sumocfg"
    config.write_text(bottleneck_config.read_text().replace(".rou.xml", ".rou.xml,buses.rou.xml"))

    options = StudyOptions(
        compliance=Compliance(share=0.3),
        mode="closed",
        seeds=(1,),
        planning_runs=3,
        days=0,
        scenario=ScenarioOptions(incidents=(Incident("neck", 120, 300, speed=3.0),)),
        jobs=1,
    )
    return run_study(config, scenario.parent / "run", options, command="echo '<i>repeat</i>'").folder


def name_the_streets(net_file):
    renamed = net_file.read_bytes().replace(b'"up"', b'"=up"').replace(b'"up_0', b'"=up_0')
    network = etree.fromstring(renamed)
    for edge, name in STREET_NAMES.items():
        network.find(f"edge[@id='{edge}']").set("name", name)
    net_file.write_bytes(etree.tostring(network))


@pytest.fixture(scope="session")
def morning_run(finished_run, bottleneck_config, tmp_path_factory):
    """The bottleneck from 7:00 on, guided by the finished run's plan, on one seed and two other days."""
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("morning") / "scenario")
    demand = etree.parse(scenario / "bottleneck.rou.xml")
    for vehicle in demand.xpath("//*[@depart]"):
        vehicle.set("depart", str(SEVEN_O_CLOCK + float(vehicle.get("depart"))))
    demand.write(scenario / "bottleneck.rou.xml")

    plan = json.loads((finished_run / "plan.json").read_bytes())
    plan["begin"] += SEVEN_O_CLOCK
    (scenario / "plan.json").write_text(json.dumps(plan))
    options = StudyOptions(plan=scenario / "plan.json", mode="open", seeds=(1,), days=2, jobs=1)
    return run_study(scenario / bottleneck_config.name, scenario.parent / "run", options).folder


@pytest.fixture(scope="session")
def recruits_run(finished_run, bottleneck_config, tmp_path_factory, summary_of):
    """The bottleneck with those names, and the finished run's plan for two groups, with made-up curves."""
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("recruits") / "scenario")
    name_the_streets(scenario / "bottleneck.net.xml")
    plan = json.loads((finished_run / "plan.json").read_text().replace('"up"', '"=up"'))
    (scenario / "plan.json").write_text(json.dumps(plan | {"recruits": RECRUITS.content()}))

    options = StudyOptions(plan=scenario / "plan.json", mode="open", seeds=(1,), days=0, jobs=1)
    folder = run_study(scenario / bottleneck_config.name, scenario.parent / "run", options).folder

    summary = summary_of(folder)
    summary["recruiting"] |= RECRUITING_CURVES
    (folder / "summary.json").write_text(json.dumps(summary))
    return build_report(folder).parent


@pytest.fixture(scope="session")
def signs_run(bottleneck_config, tmp_path_factory):
    """The bottleneck with those names and two signs. One is blank, and a message comes too late."""
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("signs") / "scenario")
    name_the_streets(scenario / "bottleneck.net.xml")
    Plan(strategy=Strategy.SIGNS, signs=SIGNS).save(scenario / "plan.json")

    options = StudyOptions(plan=scenario / "plan.json", mode="open", seeds=(1,), days=0, jobs=1)
    return run_study(scenario / bottleneck_config.name, scenario.parent / "run", options).folder


@pytest.fixture
def amended(finished_run, tmp_path, summary_of):
    """A function that copies the finished run, sets keys of its summary, and writes its report again."""

    def amend(without=(), **keys):
        folder = shutil.copytree(finished_run, tmp_path / "amended", dirs_exist_ok=True)
        summary = summary_of(folder) | keys
        for key in without:
            del summary[key]
        (folder / "summary.json").write_text(json.dumps(summary))
        return build_report(folder).parent

    return amend


@pytest.fixture(scope="session")
def made_up(finished_run, summary_of):
    """Entries of a summary for what a small study does not run into, by name. Every gain is 48.7%."""
    hours = {"baseline": [100.0, 100.0], "selfish": [99.0, 98.0], "guided": [51.3, 51.3]}
    gain = paired_saving(hours["baseline"], hours["guided"])
    other_days = {
        "days": [1, 2],
        "source": "drawn",
        "vehicle_hours": hours,
        "saving_percent": gain,
        "selfish_saving_percent": paired_saving(hours["baseline"], hours["selfish"]),
    }
    loss = paired_saving([100, 100], [99, 153])
    by_day = {"baseline": [100, 100], "guided": [40, 51.3], "saving_percent": [60, 48.7]}
    count = {"street": "A Street", "begin": 0, "end": 900, "count": 100}
    counts = [
        count | {"site": "good", "sumo": 98, "geh": 0.4},
        count
        | {"site": "bad", "sumo": 50, "geh": 11.5, "source": "loops.xml, line 3", "reading": "100 cars"},
    ]
    lock = {"edge": "neck", "street": None, "time": 600}
    spot = {"edge": "neck", "street": None, "runs": 2, "cause": "It is too short.", "remedy": "Join it."}
    return {
        "gain": {"saving_percent": gain, "other_days": other_days},
        "loss": {
            "answer_sentence": None,
            "saving_percent": loss,
            "other_days": other_days | {"saving_percent": loss},
        },
        "learning": {
            "settling": {
                "vehicle_hours": [40, 20],
                "relative_gap": [0.4, 0.02],
                "found_alone_percent": 50,
                "day": 1,
            },
            "after_adaptation": {"vehicle_hours": hours, "saving_percent": gain, "by_day": by_day},
            "options": summary_of(finished_run)["options"] | {"adapt": 1},
        },
        "counts": {"counts": {"sites": 2, "geh_below_5": 0.5, "rows": counts}},
        "guided lock": {"locks": [lock | {"run": "guided-2", "arm": "guided"}]},
        "sick": {
            "locks": [lock | {"run": f"{arm}-2", "arm": arm} for arm in ("guided", "baseline")],
            "trouble_spots": [spot],
        },
    }


@pytest.fixture(scope="session")
def point():
    """A function that makes a row of sweep.json, with only the keys that the first release wrote."""

    def make(mode, share, saving, **more):
        return {
            "mode": mode,
            "scale": 1,
            "compliance": share,
            "folder": f"points/{mode}-{share}",
            "error": None,
            "baseline_hours": 100,
            "selfish_hours": 98,
            "guided_hours": 100 - saving,
            "saving_percent": saving,
            "saving_low": saving - 1.5,
            "saving_high": saving + 1.5,
            "selfish_saving_percent": 2,
            "selfish_saving_low": 1,
            "selfish_saving_high": 3,
        } | more

    return make


@pytest.fixture
def sweep_of(tmp_path):
    """A function that writes the report of a sweep with these points, and returns its folder."""

    def write(points):
        sweep = {"format": 1, "scenario": "town", "seeds": [1, 2], "notes": [], "points": points}
        (tmp_path / "sweep.json").write_text(json.dumps(sweep))
        return build_report(tmp_path).parent

    return write


@pytest.fixture(scope="session")
def geometry_of():
    """A function that makes a geometry of one-lane edges from their points, and their names if any."""

    def make(points, names=None):
        shapes = [np.array(shape, float) for shape in points.values()]
        return Geometry(
            ids=list(points),
            names=[(names or {}).get(edge, "") for edge in points],
            shapes=shapes,
            length=np.array([np.hypot(*np.diff(shape, axis=0).T).sum() for shape in shapes]),
            lanes=np.ones(len(shapes)),
            limit=np.ones(len(shapes)),
            left_hand=False,
            crossing_seconds={},
        )

    return make


@pytest.fixture(scope="session")
def summary_of():
    """A function that reads a folder's summary.json."""
    return lambda folder: json.loads((folder / "summary.json").read_bytes())


def part_of_page(folder, element_id):
    page = html.fromstring((folder / "report.html").read_bytes())
    return page.get_element_by_id(element_id) if element_id else page.body


@pytest.fixture(scope="session")
def text_of():
    """A function that gives the words of a folder's page, or of its element with an id."""

    def read(folder, element_id=None):
        texts = part_of_page(folder, element_id).xpath(".//text()[not(parent::script)]")
        return " ".join(" ".join(texts).split())

    return read


@pytest.fixture(scope="session")
def charts_of():
    """A function that gives plotly's data for each chart of a folder's page, or of its element with an id."""

    def read(folder, element_id=None):
        scripts = part_of_page(folder, element_id).xpath(".//*[@class='panel']/script/text()")
        return [json.loads(script) for script in scripts]

    return read


@pytest.fixture(scope="session")
def rows_of():
    """A function that reads one of a folder's tables."""

    def read(folder, name):
        with (folder / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read
