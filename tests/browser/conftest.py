import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest
from book import ROOT, build_book
from playwright.sync_api import expect, sync_playwright
from views import PICKER, RUN, stored_view

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
]
PATIENCE = 60  # seconds. Only a failure waits so long.
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.fail("These tests need Chromium on the PATH. On Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Open an address. An error in a script, or a request to the network, fails the test."""
    context = browser.new_context(reduced_motion="reduce")
    context.set_default_timeout(1000 * PATIENCE)
    faults = []

    def is_remote(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname != "127.0.0.1"

    def refuse(route):
        faults.append(f"a request for {route.request.url}")
        route.abort()

    def note(error):
        if error.message != "undefined":  # so Plotly rejects an animation that is cut short
            faults.append(error.stack or error.message)

    def open_page(url, width):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", note)
        page.goto(url)
        return page

    context.route(is_remote, refuse)
    yield open_page
    context.close()
    assert faults == []


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder, _ = build_book(tmp_path_factory.mktemp("book"))
    return folder


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """JupyterLab, with copies of the two notebooks. Gives the address of a notebook's view."""
    home = tmp_path_factory.mktemp("lab")
    notebooks = home / "notebooks"
    notebooks.mkdir()
    for name in (RUN, PICKER):
        shutil.copy(ROOT / "notebooks" / f"{name}.ipynb", notebooks)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--ServerApp.port_retries=0",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    environment = os.environ | {name: str(home / name) for name in folders}
    environment["JUPYTER_TOKEN"] = token
    log = home / "log"
    with log.open("w") as stream:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=notebooks, env=environment, stderr=stream)

    def address(name):
        cell, _ = stored_view(name)
        page = f"http://127.0.0.1:{port}/lab/workspaces/{name}/tree/{name}.ipynb"
        return f"{page}?token={token}#cell-id={cell.id}"

    try:
        deadline = time.monotonic() + PATIENCE
        while not is_listening(port):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield address
    finally:
        server.terminate()
        server.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
