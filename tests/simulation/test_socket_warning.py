"""What a study says when pip has brought a SUMO that its libsumo does not match."""

from pathlib import Path

import pytest

from sodta_sumo.simulation.process import SumoOptions, socket_warning


@pytest.fixture
def install(monkeypatch):
    """A function that sets the releases which pip's records name."""

    def set_releases(sumo, libsumo):
        monkeypatch.setattr("importlib.metadata.version", {"eclipse-sumo": sumo, "libsumo": libsumo}.get)

    return set_releases


def test_the_warning_names_the_release_that_libsumo_has(install):
    install(sumo="1.29.0", libsumo="1.28.0")

    assert "pip install eclipse-sumo==1.28.0 traci==1.28.0" in socket_warning(SumoOptions())
    assert socket_warning(SumoOptions(sumo_home=Path("my/sumo"))) is None


def test_matching_releases_need_no_warning(install):
    install(sumo="1.28.0", libsumo="1.28.0")

    assert socket_warning(SumoOptions()) is None
