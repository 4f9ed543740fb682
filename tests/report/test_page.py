"""report.html of a whole run, as a browser shows it."""

import shutil
from pathlib import Path

import pytest

from invframe import Concern, Findings, Report, raise_concern
from invframe.core import registry
from tests import tiny
from tests.support import run_recipe

MARKUP = "<img src=x onerror=alert(1)> & </pre><script>document.title='taken'</script>"
SECTIONS = ["Concerns", "Result", "Fit", "Left-out scores", "Convergence", "Inputs", "Recipe"]
QUIET = "background-networking", "component-update", "sync", "quic"


class Doubter(Report):
    """Raises one concern before the solve and one after it."""

    text: str

    def check_inputs(self, name, context):
        raise_concern(Concern("early", "The inputs look odd.", "Look at them."))

    def examine(self, name, results):
        return Findings(concerns=[Concern("late", self.text, "Try again.")], notes=[self.text])


@pytest.fixture
def run(tmp_path, monkeypatch):
    registry.kinds()
    monkeypatch.setitem(registry._parts["report"], "doubter", Doubter)
    monkeypatch.setitem(registry._names, Doubter, "doubter")
    recipe = Path(tiny.survey(tmp_path))
    recipe.write_text(recipe.read_text() + f'reports: {{doubt: {{use: doubter, text: "{MARKUP}"}}}}\n')
    overrides = ["stages.only.solver.iterations=2", "validation.gathers=[2,4]"]
    result, metrics = run_recipe(tmp_path, recipe, *overrides)
    return Path(result.folder), metrics


@pytest.mark.slow
def test_the_page_shows_all_the_evidence_by_itself_and_keeps_text_as_text(run, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    folder, metrics = run
    mailed = Path(shutil.copy(folder / "report.html", tmp_path / "mailed.html"))
    concerns = tiny.read_json(folder / "run.json")["concerns"]
    assert len(concerns) == metrics["concerns"]
    assert {"poor_fit", "early", "late"} <= {concern["kind"] for concern in concerns}

    with playwright.sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        page = driver.chromium.launch(executable_path=browser, args=flags).new_page(
            viewport={"width": 700, "height": 900}
        )
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(mailed.as_uri())

        assert page.title() == page.inner_text("h1") == "survey"
        assert page.locator("h2").all_inner_texts() == SECTIONS
        assert page.locator(".concern strong").all_inner_texts() == [concern["evidence"] for concern in concerns]
        assert MARKUP in page.inner_text("#concerns")
        assert MARKUP in page.inner_text("#result")
        assert "<img src=x" in page.inner_text("#recipe")
        assert page.locator("script, i, img[src=x]").count() == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        assert page.locator("#fit figure img").count() == 5
        page.click("text=Every gather")
        rows = [row.split("\t")[:2] for row in page.locator("#fit details tbody tr").all_inner_texts()]
        assert rows == [[str(shot), "inverted" if shot % 2 else "left out"] for shot in range(1, 6)]
        assert f"{metrics['validation_misfit_standard_error']:.4g}" in page.inner_text("#left-out-scores")
        assert "observed.sgy" in page.inner_text("#inputs")
        assert "receiver_x 10 to 30 m" in page.inner_text("#inputs")
        assert [url for url in requests if not url.startswith("data:")] == [mailed.as_uri()]
        assert not errors
