"""One run, from a composed recipe to its folder."""

from pathlib import Path

from omegaconf import OmegaConf

from invframe.core.errors import forget_warnings
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe.recipe.settings import Config
from invframe.runtime.driver import Driver, Position
from invframe.runtime.executors import start_workers
from invframe.runtime.outcome import Outcome, write_outcome


def run_job(raw: Config, folder: Path) -> Outcome:
    """Run a recipe whose interpolations are not yet resolved."""
    forget_warnings()
    plan = Plan.of(locate_input(raw))
    with start_workers(plan.recipe.executor) as workers:
        driver, position = Driver(plan, workers), Position()
        driver.rehearse()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "recipe.yaml").write_text(OmegaConf.to_yaml(plan.config), encoding="utf-8")
        for position in driver.steps(Position()):
            if position.state is None:
                print(position.finished[-1]["label"], position.finished[-1]["stop"], position.history[-1])
        return write_outcome(driver, position, folder)
