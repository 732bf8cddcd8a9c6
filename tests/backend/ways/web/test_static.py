import re
import shutil

from frontend.environment import STATIC_DIR, static_url


def test_every_script_and_style_sheet_gets_a_new_address_with_an_upgrade(client, tmp_path):
    linked = re.findall(r'"(/static/\S+\.(?:js|css))"', client.get("/login").text)
    assert linked
    for address in [*linked, f"{static_url()}/js/typing.js"]:
        assert address.startswith(static_url())
        assert client.get(address).status_code == 200
    templates = STATIC_DIR.with_name("templates").rglob("*.html")
    assert [t.name for t in templates if re.search("/static/(js|css)/", t.read_text("utf-8"))] == []

    upgraded = shutil.copytree(STATIC_DIR, tmp_path / "static")
    assert static_url(upgraded) == static_url()
    (upgraded / "js/typing.js").write_text("// Only other scripts name this one.")
    assert static_url(upgraded) != static_url()
