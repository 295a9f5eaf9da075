# amaranth: UnusedElaboratable=no
"""The manual is true of the product: its examples run, and its flags, files and links exist."""

import os
import re
import subprocess
import sys
from importlib import import_module

import pytest

from ofdm_im import cli
from support import ROOT, manual, surface

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
WITH_EXAMPLES = [page for page, text in PAGES.items() if manual.blocks(text)]
OTHER_FLAGS = {"--help", "--quick", "--lint-only"}  # of scripts and tools


def prose(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(path.read_text("utf-8")), re.MULTILINE)
    words = [re.sub(r"\]\(.*?\)", "", heading).lower() for heading in headings]
    return {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in words}


def links(page):
    """The (path, anchor) of each link that stays within the checkout."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(PAGES[page])):
        name, _, anchor = target.partition("#")
        yield ((ROOT / page).parent / name).resolve() if name else ROOT / page, anchor


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_the_quick_examples_run(page, tmp_path):
    manual.run(PAGES[page], tmp_path, quick=True)


@pytest.mark.sweep
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_every_example_runs(page, tmp_path):
    manual.run(PAGES[page], tmp_path, quick=False)


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_every_example_parses(page):
    for language, code in manual.blocks(PAGES[page]):
        if language == "python":
            compile(code, page, "exec")
        else:
            for line in manual.commands(language, code):
                manual.parse(line)


@pytest.mark.parametrize(
    "example",
    [
        "sh\nofdm-im demap absent.ci16 copy.txt",
        "sh\nofdm-im demap absent.ci16 - | cat",
        "python\nassert False",
    ],
)
def test_a_broken_example_is_noticed(example, tmp_path):
    with pytest.raises(AssertionError):
        manual.run(f"```{example}\n```", tmp_path, quick=True)


def test_the_flags_in_the_text_exist():
    known = OTHER_FLAGS.union(*map(surface.flags, cli.COMMANDS))
    for page, text in PAGES.items():
        spans = " ".join(re.findall(r"`([^`]+)`", prose(text)))
        assert not set(re.findall(r"(?<![\w+-])--[a-z][a-z0-9-]+", spans)) - known, page


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists() and (not anchor or anchor in anchors(path)), (path, anchor)


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {ROOT / page for page in PAGES if page != "README.md"} <= dict(links("README.md")).keys()
    assert set(ROOT.glob("docs/**/*.png")) <= {path for page in PAGES for path, _ in links(page)}


def test_the_files_that_the_manual_and_the_code_name_exist():
    for page, text in PAGES.items():
        named = re.findall(r"(?<![\w/])(?:src|hdl|sim|boards|scripts|tests|examples)/[\w/.]+", text)
        missing = {name for name in named if not (ROOT / name.rstrip(".")).exists()}
        assert not missing or page == "CHANGELOG.md", (page, missing)
    for folder in ("src", "hdl", "sim", "boards", "scripts", "examples", "tests"):
        for path in [*ROOT.glob(f"{folder}/**/*.py"), *ROOT.glob(f"{folder}/**/*.jinja")]:
            for name in re.findall(r"docs/[\w/.-]+\.(?:md|json)", path.read_text("utf-8")):
                assert (ROOT / name).exists(), (path, name)


@pytest.mark.slow
def test_the_api_reference_builds_and_covers_the_public_names(tmp_path):
    script = ROOT / "scripts" / "api_reference.py"
    subprocess.run([sys.executable, script, tmp_path], check=True, capture_output=True)
    for part in ("", ".ber", ".convert", ".hdl", ".link", ".testing"):
        module = import_module(f"ofdm_im{part}")
        html = (tmp_path / f"{module.__name__.replace('.', os.sep)}.html").read_text("utf-8")
        for name in module.__all__:
            assert f'id="{name}"' in html and getattr(module, name).__doc__, name
    assert 'id="Scheme.index_bits"' in (tmp_path / "ofdm_im.html").read_text("utf-8")  # inherited
