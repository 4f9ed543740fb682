"""The recipes that the arguments of a run or a sweep stand for, without Hydra's sweeper or launcher."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.types import RunMode

from invframe.config.compose import RecipeLoader, compose, overrides_of, raw_recipe
from invframe.config.overrides import hydra_overrides, parse_override
from invframe.config.resolving import Config


@dataclass(frozen=True)
class ComposedJob:
    """A composed recipe, and the overrides that set it apart from the other jobs of its sweep."""

    varied: tuple[str, ...]
    raw: Config


def variants(arguments: Sequence[str], *, multirun: bool) -> tuple[list[ComposedJob], int]:
    """Return the first job and each that differs from it in one value, and the number of jobs.

    A range that is searched counts as its two ends.
    """
    if not multirun:
        return [ComposedJob((), compose(arguments))], 1
    loader = RecipeLoader()
    config = loader.load_configuration("config", hydra_overrides(arguments), RunMode.MULTIRUN)
    saved = [f"{key}={values}" for key, values in (config.hydra.sweeper.get("params") or {}).items()]
    parsed = {each.get_key_element().lstrip("+~"): each for each in map(parse_override, saved + overrides_of(config))}
    options = [_options(override) for override in parsed.values()]
    first = [choices[0] for choices in options]
    others = ([*first[:at], line, *first[at + 1 :]] for at, choices in enumerate(options) for line in choices[1:])
    found = [
        ComposedJob(
            tuple(line for line, choices in zip(lines, options, strict=True) if len(choices) > 1),
            raw_recipe(loader.load_sweep_config(config, lines)),
        )
        for lines in itertools.chain([first], others)
    ]
    return found, config.hydra.sweeper.get("n_trials") or math.prod(map(len, options))


def _options(override: Override) -> list[str]:
    key, value = override.get_key_element(), override.value()
    if isinstance(value, IntervalSweep):
        return [f"{key}={value.start}", f"{key}={value.end}"]
    if override.is_sweep_override():
        return [f"{key}={each}" for each in override.sweep_string_iterator()]
    return [str(override.input_line)]
