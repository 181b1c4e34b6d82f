"""The manual against the code."""

import json
import re
import runpy

import pytest
import yaml

from daqd.config.catalogue import DriverSetting
from daqd.config.convert import Converter, load_settings
from daqd.config.document import Document
from daqd.config.site import Site
from daqd.measurements.flags import Flag
from daqd.measurements.units import QUANTITIES, conversion
from daqd.office.settings import load_office
from daqd.station.settings import Station
from tests.support.files import ROOT, make_station, write_station

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {
    f"{page.name}:{text.count(chr(10), 0, match.start()) + 1}": match[1]
    for page in PAGES
    for text in [page.read_text()]
    for match in re.finditer(r"```yaml\n(.*?)```", text, re.DOTALL)
}


@pytest.mark.parametrize("place", BLOCKS)
def test_every_example_loads(place, tmp_path, monkeypatch):
    """A whole station file gets every check, and a part of one those that need no other section."""
    text = BLOCKS[place]
    for variable in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(variable, "json://localhost" if variable == "ALERT_URL" else "secret")
    for name in re.findall(r"[\w-]+\.yaml", text):  # the driver file that the page has shown
        page = place.partition(":")[0]
        shown = [
            block for at, block in BLOCKS.items() if at.startswith(page) and "\nprotocol:" in f"\n{block}"
        ]
        (tmp_path / name).write_text("".join(shown[:1]))
    for name in re.findall(r"certificate: ([\w-]+\.json)", text):
        line = {"slope": {"value": 0.62, "unit": "(m/s)/Hz"}, "offset": {"value": 0.25, "unit": "m/s"}}
        (tmp_path / name).write_text(json.dumps({"result": {"linear_regression": line}}))
    keys, path = yaml.safe_load(text).keys(), write_station(tmp_path, text)
    if "station" in keys:
        assert make_station(tmp_path, text).site.id
    elif "office" in keys:
        assert load_office(path).broker
    elif keys & {"protocol", "extends"}:
        assert load_settings(path, DriverSetting)
    else:
        converter = Converter(Document(path))
        converter.settings(converter.pairs(converter.document.root, ()), Station, (), {"site": Site(id="x")})
        left_out = re.compile(r"('station'|tunnel: the setting '\w+') is required")
        assert [line for line in converter.messages() if not left_out.search(line)] == []


def anchors(page):
    headings = re.findall(
        r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), re.MULTILINE
    )
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+://)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_settings_reference_is_current():
    script = runpy.run_path(ROOT / "scripts" / "settings_reference.py")
    assert script["PAGE"].read_text() == script["settings_page"](), "run scripts/settings_reference.py"


def test_every_flag_is_explained():
    page = (ROOT / "docs" / "records.md").read_text()
    assert [flag for flag in Flag if f"`{flag.name.lower()}`" not in page] == []


def test_the_listed_units_exist():
    page = (ROOT / "docs" / "station-file.md").read_text()
    rows = dict(re.findall(r"^\| `(\w+)` \|.*\|.*\| (.*) \|$", page, re.MULTILINE))
    for quantity in QUANTITIES.keys() - {"other"}:
        assert all(conversion(quantity, unit).scale for unit in re.findall("`(.*?)`", rows[quantity]))
