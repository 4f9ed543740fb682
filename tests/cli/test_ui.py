"""`invframe ui`, as a browser that has never been there shows it."""

import re
import shutil
import socket
import subprocess
import sys

import pytest

from tests.tiny import deblur, invframe

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures", "quick_store")]

KEY = "regularizers.small.weight"
QUIET_BROWSER = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
)
CELLS = """cells => cells.map(cell => ({
    row: +cell.parentElement.getAttribute('row-index'), column: cell.getAttribute('col-id'),
    text: (cell.querySelector('a') ?? cell).innerText,
    cut: [cell, ...cell.querySelectorAll('a, :has(a)')].some(each => each.scrollWidth > each.clientWidth + 1),
}))"""


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_BROWSER.split())
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(180_000)
        yield page
        browser.close()


def test_a_moved_project_opens_on_its_latest_sweep_from_the_best_job(here, monkeypatch, request):
    assert invframe("run", deblur(here), "name=earlier") == 0
    swept = f"{KEY}=0.000123456,0.0123456,0.00123456", "maximize=objective", "executor.workers=1"
    assert invframe("run", "-m", "deblur.yaml", *swept) == 0
    monkeypatch.chdir(here.rename(here.with_name("moved")))
    command = [sys.executable, "-c", "import sys, invframe.cli.main as it; sys.exit(it.main())", "ui", "--no-browser"]
    with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            page = request.getfixturevalue("page")
            found = next(filter(None, (re.search(r"(http://127\.0\.0\.1:(\d+))\S+", line) for line in server.stdout)))
            page.route(lambda address: not address.startswith(found[1]), lambda route: route.abort())
            page.goto(found[0])
            page.wait_for_selector(f".ag-row[row-index='2'] [col-id='params.`{KEY}`']")
            page.wait_for_function("document.querySelector(`[col-id='attributes.\\`Run Name\\`']`).offsetWidth > 200")
            page.wait_for_timeout(500)  # the columns slide into place
            cells = sorted(page.eval_on_selector_all(".ag-row .ag-cell", CELLS), key=lambda cell: cell["row"])
            names, weights, scores = (
                [cell for cell in cells if cell["column"] == column]
                for column in ("attributes.`Run Name`", f"params.`{KEY}`", "metrics.`objective`")
            )
            best_first = ["0.0123456", "0.00123456", "0.000123456"]
            assert [cell["text"] for cell in weights] == best_first
            assert [cell["text"].strip() for cell in names] == [f"small.weight={weight}" for weight in best_first]
            assert not any(cell["cut"] for cell in names)
            assert float(scores[0]["text"]) > float(scores[1]["text"]) > float(scores[2]["text"])
            run = page.get_by_role("link", name=names[0]["text"].strip()).get_attribute("href").rpartition("/")[2]
            assert "objective" in page.request.get(f"{found[1]}/get-artifact?run_uuid={run}&path=metrics.json").json()
        finally:
            server.terminate()
    assert server.returncode == 0
    assert not here.exists()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(found[2])))
