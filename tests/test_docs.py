import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SOURCE_FOLDERS = [path.parent.name for path in ROOT.glob("*/__init__.py")] + ["deploy", "tools"]
SOURCE = "|".join(SOURCE_FOLDERS)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def named(pattern):
    return {name for page in PAGES for name in re.findall(pattern, page.read_text("utf-8"))}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(PAGES[0])} == set()


def test_every_source_path_that_is_named_exists():
    paths = named(rf"[` ]((?:{SOURCE})/[\w/.*-]*[\w/])")
    assert "pulsewave/stage.py" in paths
    # This one is in the user's data directory.
    paths.discard("pulsecamp/server")
    assert [path for path in sorted(paths) if not any(ROOT.glob(path))] == []


def test_every_module_that_is_run_exists():
    modules = named(rf"python -m ((?:{SOURCE})[\w.]*)")
    assert "benchmarks.faults" in modules
    paths = [ROOT.joinpath(*module.split(".")) for module in sorted(modules)]
    missing = [
        path
        for path in paths
        if not path.with_suffix(".py").exists() and not (path / "__main__.py").exists()
    ]
    assert missing == []


def test_every_page_that_the_source_names_exists():
    folders = [*SOURCE_FOLDERS, "tests"]
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    files += [ROOT / "Makefile", ROOT / "docker-compose.yml", *ROOT.glob("deploy/*.service")]
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    pages = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert "docs/usb-protocol.md" in pages
    assert [page for page in sorted(pages) if not (ROOT / page).exists()] == []
