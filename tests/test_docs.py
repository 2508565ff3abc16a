"""The examples in the README and docs/ run, and what they list is complete."""

import re
import shlex
import shutil

import pytest
from helpers import PROBLEMS, ROOT

import uavopt
from uavopt.inputs.keys import KEYS
from uavopt.optimizers.names import NAMES

PAGES = [ROOT / "README.md", PROBLEMS / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = {"1.0": "programs-v1", "1.1": "programs-v2", "1.2": "programs-v3"}
RELEASED = {
    page: f"{release} {page.stem}"
    for release, folder in PROGRAMS.items()
    for page in sorted((ROOT / "tests" / "fixtures" / folder).glob("*.md"))
}
# Their examples take long, as they run whole plans and studies at the default effort.
SLOW = dict.fromkeys(
    ["planner", "studies", "researcher", "methods", "terrain", "questions"], pytest.mark.slow
)
BLOCK = re.compile(r"^```(python|sh|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        *(
            pytest.param(page, id=page.stem, marks=SLOW.get(page.stem, ()))
            for page in PAGES
            if BLOCK.search(read(page))
        ),
        *(pytest.param(page, id=RELEASED[page], marks=pytest.mark.slow) for page in RELEASED),
    ],
)
def test_examples(page, cli, write, tmp_path, monkeypatch):
    shutil.copytree(PROBLEMS, tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(read(page)):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            assert uavopt.plan(write("example.toml", code)).usable
        else:
            for command in re.findall(r"^(?:\$ )?uavopt (.*)", code, re.MULTILINE):
                status, text, _ = cli(*shlex.split(command, comments=True))
                assert status == 0
                if language == "console":  # the last digits depend on the processor
                    assert text.splitlines()[0] == code.splitlines()[1]
                    assert page in RELEASED or len(text.splitlines()) == len(code.splitlines()) - 1


def test_links_lead_somewhere():
    links = [(page, to) for page in PAGES for to in re.findall(r"\]\((?!http)([^)#]+)", read(page))]
    assert links
    assert [to for page, to in links if not (page.parent / to).exists()] == []


def test_links_lead_to_headings_that_exist():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    links = [
        (page, *to) for page in PAGES for to in re.findall(r"\]\(([\w./]*)#(.*?)\)", read(page))
    ]
    assert links
    assert [
        name for page, to, name in links if name not in anchors(page.parent / to if to else page)
    ] == []


def test_every_key_and_optimizer_is_documented():
    keys = "".join(
        read(f"docs/{page}.md")
        for page in ("files", "facilities", "backhaul", "aloft", "questions", "lte")
    )
    assert [key for key in KEYS if f"`{key}`" not in keys] == []
    assert [name for name in NAMES if f"`{name}`" not in read("docs/optimizers.md")] == []
    row = next(line for line in read("docs/optimizers.md").splitlines() if "not repeat" in line)
    assert set(re.findall("`(.*?)`", row)) == {name for name in NAMES if not NAMES[name].repeats}
