"""Composing a recipe with Hydra from the arguments of `invframe run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from invframe.recipe.settings import Config


def hydra_arguments(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with a recipe file made known to Hydra, and dotted keys allowed to be new."""
    translated = []
    for argument in arguments:
        key = argument.partition("=")[0]
        if "=" not in argument and argument.endswith(".yaml"):
            path = Path(argument)
            ConfigStore.instance().store(f"{path.stem}_file", OmegaConf.load(path), "recipe", "_global_")
            argument = f"recipe={path.stem}_file"
        elif "." in key and key[0].isalpha() and "@" not in key and not key.startswith("hydra"):
            argument = f"++{argument}"
        translated.append(argument)
    return translated


def compose(arguments: Sequence[str]) -> Config:
    """Return the composed recipe, its interpolations not yet resolved."""
    with hydra.initialize_config_module("invframe_conf", version_base="1.3"):
        config = hydra.compose("config", hydra_arguments(arguments), return_hydra_config=True)
    raw: Any = OmegaConf.to_container(config)
    return {key: value for key, value in raw.items() if key != "hydra"} | {"name": config.hydra.runtime.choices.recipe}
