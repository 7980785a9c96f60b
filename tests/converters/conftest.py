"""Write, stage and run scenario files on the bottleneck network: in-direct-neck-out, or in-up-down-out."""

import itertools
import shutil

import pytest
from lxml import etree

from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.scenario.scenario import ScenarioOptions, load_scenario


class ScenarioFiles:
    def __init__(self, root, network):
        self.root, self.folder, self._numbers = root, root / "my scenario", itertools.count()
        self.folder.mkdir()
        self.network = shutil.copyfile(network, self.folder / "a.net.xml")
        self.config = self.folder / "a.sumocfg"

    def write(self, routes=None, additional=None, settings=None):
        values = {"net-file": "a.net.xml"}
        if routes is not None:
            values["route-files"] = "a.rou.xml"
            (self.folder / "a.rou.xml").write_text(f"<routes>\n{routes}\n</routes>", encoding="utf-8")
        if additional is not None:
            values["additional-files"] = "a.add.xml"
            (self.folder / "a.add.xml").write_text(
                f"<additional>\n{additional}\n</additional>", encoding="utf-8"
            )
        options = "".join(f'<{key} value="{value}"/>' for key, value in (values | (settings or {})).items())
        self.config.write_text(f"<configuration>{options}</configuration>", encoding="utf-8")
        return self

    def new_folder(self):
        return self.root / f"out{next(self._numbers)}"

    def load(self, source=None, **options):
        return load_scenario(source or self.config, self.new_folder(), ScenarioOptions(**options))

    def drive(self, scenario, **options):
        """Each vehicle's tripinfo in a staged scenario, from plain sumo. Its folder is `self.run`."""
        self.run = self.new_folder()
        scenario.write_config(self.run / "run.sumocfg", {k.replace("_", "-"): v for k, v in options.items()})
        return self._trips(self.run / "run.sumocfg")

    def drive_original(self):
        return self._trips(self.config)

    def _trips(self, config):
        output = self.root / "trips.xml"
        run_program("sumo", "-c", config, "--seed=7", "--tripinfo-output", output, "--xml-validation=never")
        return {trip.get("id"): dict(trip.attrib) for trip in etree.parse(output).iter("tripinfo")}


@pytest.fixture
def bench(tmp_path, bottleneck_config):
    return ScenarioFiles(tmp_path, bottleneck_config.with_name("bottleneck.net.xml"))
