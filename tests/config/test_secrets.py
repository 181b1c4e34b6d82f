import base64
import html
import json
import pickle
from urllib.parse import quote, quote_plus

import pytest

from daqd.acquire.display import show_bytes
from daqd.config.secrets import command_secrets, hide
from daqd.errors import InputError
from tests.support.files import make_station

SECRET = 'pä ss/"w&\\rd+1?>'
ENCODINGS = {
    "plain": str,
    "url": quote,
    "form": quote_plus,
    "url twice": lambda text: quote(quote(text, safe="")),
    "json": json.dumps,
    "json in json": lambda text: json.dumps(json.dumps(text)),
    "json as Go writes it": lambda text: json.dumps(text, ensure_ascii=False).replace("&", r"\u0026"),
    "html": html.escape,
    "bytes": lambda text: repr(text.encode()),
    "wrong character set": lambda text: text.encode().decode("latin-1"),
    "frame": lambda text: show_bytes(text.encode()),
    "hex": lambda text: show_bytes(text.encode(), binary=True),
}


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_a_secret_is_hidden_however_it_is_written(encode):
    found = hide(f"401 for {encode(SECRET)} again", [SECRET])
    assert found.translate(dict.fromkeys(b"\"'\\b")) == "401 for (hidden) again"


@pytest.mark.parametrize("user", ["a", "ab", "abc"])
@pytest.mark.parametrize("encode", [base64.b64encode, base64.urlsafe_b64encode])
def test_a_login_in_base64_is_hidden_whole(user, encode):
    assert hide(f"Basic {encode(f'{user}:{SECRET}'.encode()).decode()}.", [SECRET]) == "Basic (hidden)."


def test_other_text_stays():
    assert hide("database 'met' not found", [SECRET, ""]) == "database 'met' not found"


STATION = r"""
station: {id: hill}
instruments:
  box:
    start: ["LOGIN ${PIN}\r"]
    driver: {protocol: text, start: ['KEY ${KEY}\r'], request: "${UNIT}READ ${PIN}\r", fields: [x]}
channels:
  x: {from: box.x}
"""


def test_commands_are_sent_whole_and_stored_as_written(tmp_path, monkeypatch):
    for name, value in {"PIN": "hunter2", "KEY": "sesame", "UNIT": "7"}.items():
        monkeypatch.setenv(name, value)
    station = make_station(tmp_path, STATION)
    box = pickle.loads(pickle.dumps(station.instruments["box"]))
    assert box.start == (b"LOGIN hunter2\r",) and set(command_secrets(box)) == {"hunter2", "sesame"}
    stored = json.loads(station.recipe())["instruments"]["box"]
    assert stored["start"] == ["LOGIN ${PIN}\r"] and "${UNIT}READ ${PIN}" in json.dumps(stored)
    assert hide(recipe := station.recipe().decode(), ["hunter2", "sesame"]) == recipe
    assert "hunter2" not in repr(station)
    monkeypatch.setenv("PIN", "another")
    assert make_station(tmp_path, STATION).digest() == station.digest()  # or it would give a short one away


def test_a_command_finds_the_credentials_that_the_service_gets(tmp_path, monkeypatch):
    text = "station: {id: hill}\nweb: {password: '${PAGE_WORD}'}"
    (tmp_path / "credentials").mkdir()
    (tmp_path / "credentials" / "PAGE_WORD").write_text("sesame\n")
    assert make_station(tmp_path, text).web.password.text == "sesame"
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "of-the-service"))
    with pytest.raises(InputError, match="a new one needs a restart"):
        make_station(tmp_path, text)
