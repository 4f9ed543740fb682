"""The entry point of the invframe command."""

import os
import sys
from pathlib import Path
from typing import Any


def main() -> int:
    """Run the command in `sys.argv`, and return its exit status."""
    import hydra
    from hydra.core.config_store import ConfigStore
    from hydra.core.hydra_config import HydraConfig
    from omegaconf import OmegaConf

    from invframe.core.errors import InputError
    from invframe.runtime.job import run_job

    arguments = sys.argv[2:]
    if arguments and arguments[0].endswith(".yaml"):
        path = Path(arguments[0])
        ConfigStore.instance().store(f"{path.stem}_file", OmegaConf.load(path), "recipe", "_global_")
        arguments[0] = f"recipe={path.stem}_file"
    arguments = [
        "++" + each
        if "." in each.partition("=")[0] and each[0].isalpha() and "@" not in each and not each.startswith("hydra")
        else each
        for each in arguments
    ]
    sys.argv[1:], os.environ["HYDRA_FULL_ERROR"] = arguments, "1"

    @hydra.main("pkg://invframe_conf", "config", "1.3")
    def task(config: Any) -> None:
        raw: Any = OmegaConf.to_container(config) | {"name": config.name}
        outcome = run_job(raw, Path(HydraConfig.get().runtime.output_dir))
        print(outcome.folder, outcome.metrics)

    try:
        task()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
