"""Resolving a recipe's interpolations, and applying the `set` and `each` of its stages."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from invframe.config.expansion import check_expansion, interpolations
from invframe.core.errors import InputError, blame, nearest, suggest

Config = dict[str, Any]


def resolve(raw: Config) -> Config:
    """Return the recipe without interpolations.

    A value that interpolates one which a stage sets is added to what that stage sets, so the result
    means the same as `raw`.
    """
    resolved = _interpolate(raw)
    for name, stage in _stages(resolved):
        with blame(f"stages.{name}"):
            passes = settings_of(stage)
            variants = [flatten(_interpolate(with_settings(raw, settings))) for settings in passes if settings]
            plain = [flatten(with_settings(resolved, settings)) for settings in passes if settings]
        followers = {key for new, old in zip(variants, plain, strict=True) for key in new if new[key] != old.get(key)}
        for key in sorted(followers):
            if stage.get("each"):
                stage["each"][key] = [variant[key] for variant in variants]
            else:
                stage["set"][key] = variants[0][key]
    return resolved


def _interpolate(raw: Config) -> Config:
    check_expansion(raw)
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(raw), resolve=True, throw_on_missing=True)
    except MissingMandatoryValue as error:
        raise InputError("this value is required; give it.", str(error.full_key)) from None
    except OmegaConfBaseException as error:
        message = f"{str(error).splitlines()[0]}; correct the ${{...}}."
        known = [*raw, *flatten(raw)]
        named = interpolations(str(flatten(raw).get(str(error.full_key), "")))
        hint = next((nearest(key, known) for key in named if key not in known), "")
        raise InputError(f"{message} {hint}".strip(), str(error.full_key or "")) from None
    return resolved


def _stages(config: Config) -> Iterator[tuple[str, Config]]:
    """Yield the stages that are well enough formed to have settings; validation reports the others."""
    stages = config.get("stages")
    for name, stage in stages.items() if isinstance(stages, dict) else ():
        if isinstance(stage, dict) and all(isinstance(stage.get(key) or {}, dict) for key in ("set", "each")):
            yield name, stage


def flatten(block: Mapping[str, Any], *, keep_parts: bool = False) -> Config:
    """Return nested values by dotted key. With `keep_parts`, a block that has a `use` stays whole."""
    flat: Config = {}
    for key, value in block.items():
        if isinstance(value, Mapping) and value and not (keep_parts and "use" in value):
            flat |= {f"{key}.{inner}": leaf for inner, leaf in flatten(value, keep_parts=keep_parts).items()}
        else:
            flat[str(key)] = value
    return flat


def settings_of(stage: Mapping[str, Any]) -> list[Config]:
    """Return the values that hold in each pass of a stage."""
    fixed = flatten(stage.get("set") or {}, keep_parts=True)
    lists = {key: values for key, values in flatten(stage.get("each") or {}).items() if values is not None}
    for key, values in lists.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"`each` needs a list of values for {key}, such as [{values}]")
    if len({len(values) for values in lists.values()}) > 1:
        lengths = ", ".join(f"{len(values)} for {key}" for key, values in lists.items())
        raise InputError(f"the lists of `each` advance together, so they need one length, not {lengths}")
    return [fixed | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)] or [fixed]


def with_settings(config: Config, settings: Mapping[str, Any]) -> Config:
    """Return a copy of the recipe with values replaced by dotted key."""
    config = copy.deepcopy(config)
    for key, value in settings.items():
        *parents, last = key.split(".")
        block = config
        for depth, step in enumerate(parents):
            if depth < 2 and block.get(step) is None:
                raise InputError(f"it sets {key}, but the recipe has no '{step}'. {suggest(step, block)}")
            block = block.setdefault(step, {})
            if not isinstance(block, dict):
                raise InputError(f"it sets {key}, but '{step}' is not a block of keys; set all of it")
        block[last] = copy.deepcopy(value)
    return config
