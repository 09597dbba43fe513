"""The manual's commands run, its tables are current, and its links and layering hold."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, SAMPLES

from texfilt.methods import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LAYERS = [
    "kernels",
    "learned",
    "transforms",
    "split",
    "noise",
    "layout",
    "repair",
    "methods",
    "pipeline",
    "files",
    "reports",
    "batch",
    "studies",
    "cli",
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pages_with("sh")
def test_the_commands_run(page):
    for target in (".", "sample_images"):
        for kind in ("noisy", "clean"):
            shutil.copytree(SAMPLES / kind, Path(target, kind), copy_function=shutil.copy)
    script = "".join(blocks(page, "sh")).replace("pip install .\n", "")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script], env=os.environ | {"PATH": path}, check=True
    )


@pages_with("python")
def test_the_python_runs(page):
    for code in blocks(page, "python"):
        exec(code, {})


def test_every_method_has_a_current_table():
    with_tables = runpy.run_path(ROOT / "docs/make_tables.py")["with_tables"]
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert with_tables(text) == text, "run python docs/make_tables.py"
    assert set(re.findall(r"<!-- parameters: (\S+)", text)) == {"common", *METHODS}


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [each.replace("`", "").replace(" ", "-") for each in headings]


def test_imports_go_down_the_layers():
    for rank, layer in enumerate(LAYERS):
        above = {f"texfilt.{name}" for name in [*LAYERS[rank + 1 :], "api"]}
        for path in (ROOT / "texfilt" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    assert ".".join(node.module.split(".")[:2]) not in above, path
