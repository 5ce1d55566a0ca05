"""Building the book, for test_book.py and the tests in browser/."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLOTLY = "application/vnd.plotly.v1+json"


def build_book(folder):
    """Do as `make site` does, in that folder. Returns the site, and Sphinx's warnings."""
    command = [sys.executable, "-m", "sphinx", "-M", "html", ".", folder, "-c", "docs", "-q"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "html", done.stderr


def pages_of(site):
    return sorted(file for file in site.rglob("*.html") if "_static" not in file.parts)
