"""What a recipe file may hold, given that it may come from a stranger. The command line may say anything."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from invframe.config.expansion import interpolations, names_a_key
from invframe.core.errors import InputError, raise_together

_ELSEWHERE = "If you mean it, give it on the command line."
_WORD = re.compile(r"[\w.:,-]*")
_SWEPT_KEY = re.compile(r"[+~]{0,2}[\w-]+([./@][\w-]+)*")
_FOLDER_RESOLVER = re.compile(r"now:[\w%.:/-]*|stamp:|hydra:job\.\w+")
_FOLDERS = ("run.dir", "sweep.dir", "sweep.subdir")
# The other keys under `hydra` that a file may set, each to a number or a word.
_HYDRA_KEYS = re.compile(
    r"mode|verbose|job\.(name|chdir)"
    r"|sweeper\.(max_batch_size|direction|n_trials|n_jobs|study_name|sampler\.(seed|n_startup_trials|multivariate))"
    r"|launcher\.(n_jobs|timeout_min|cpus_per_task|mem_gb|nodes|partition|qos|account|array_parallelism|max_num_timeout)"
)
_HYDRA_GROUPS = ("hydra/launcher", "hydra/sweeper", "hydra/sweeper/sampler")


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every number, text and null with its dotted key."""
    if isinstance(value, Mapping | list):
        for name, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from leaves(each, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def check_values(values: Mapping[str, Any], source: object, package: str | None = None) -> None:
    """Refuse whatever in the file `source` could run code or read the environment."""
    check_placement(package or "", source)
    faults = [(key, _fault(key, value)) for key, value in leaves(values)]
    if "hydra" in values and not isinstance(values["hydra"], Mapping):
        faults.append(("hydra", "this must be a block of keys."))
    raise_together(InputError(f"{source}: {key}: {fault}") for key, fault in faults if fault)


def check_placement(package: str, source: object) -> None:
    """Refuse a package that would move a file's keys under `hydra`."""
    if not re.fullmatch(r"[\w.-]*", package) or {"hydra", "_group_", "_name_"}.intersection(package.split(".")):
        raise InputError(f"{source}: a recipe file cannot be placed in the package '{package}'; use _global_.")


def check_choice(group: str, option: object, source: object) -> None:
    """Refuse a choice of config that leaves the search path, or that replaces a part of Hydra."""
    path = f"{group}/{option}".strip("/")
    if ".." in path or "\\" in path or not re.fullmatch(r"[\w./ +-]*", path):
        raise InputError(f"{source}: '{path}' is not the name of a config; `invframe list` shows the recipes.")
    if "hydra" in path.split("/") and path.rpartition("/")[0] not in _HYDRA_GROUPS:
        raise InputError(f"{source}: a recipe file cannot choose {path}. {_ELSEWHERE}")


def check_composed(config: Mapping[str, Any]) -> None:
    """Refuse a dask scheduler named by files, since its replies are unpickled."""
    executor = config.get("executor") or {}
    if not isinstance(executor, Mapping):
        raise InputError("this must be a block of keys, such as {use: threads, workers: 4}.", "executor")
    if executor.get("address") is not None:
        raise InputError(f"a recipe file cannot name a scheduler. {_ELSEWHERE}", "executor.address")


def storable_settings(config: DictConfig) -> tuple[dict[str, Any], list[str]]:
    """Return the sweeper, and the settings of it and the launcher that a file may hold; then the other keys given."""
    choices = config.hydra.runtime.choices
    kept = {group: choices[group] for group in _HYDRA_GROUPS[1:] if choices.get(group)}
    for block in ("launcher", "sweeper"):
        values = leaves(OmegaConf.to_container(config.hydra[block]), f"hydra.{block}")
        kept |= {
            key: getattr(value, "name", value)
            for key, value in values
            if value is not None and _HYDRA_KEYS.fullmatch(key.removeprefix("hydra.")) and not _fault(key, value)
        }
    given = (line.lstrip("+").partition("=")[0] for line in config.hydra.overrides.hydra)
    return kept, [key for key in given if key.startswith("hydra.launcher.") and key not in kept]


def check_stored_overrides(lines: Sequence[str], source: object) -> None:
    """Refuse overrides, read from the file `source`, that only the command line may give."""
    for key, _, text in (line.partition("=") for line in lines):
        if key in _HYDRA_GROUPS:
            check_choice(key, text, source)
        elif fault := _fault(key, text.strip("'")) if key.startswith("hydra.") else _sweep_fault(key, text):
            raise InputError(f"{source}: {key}: {fault}")
        elif key.startswith("hydra.") and not _HYDRA_KEYS.fullmatch(key.removeprefix("hydra.")):
            raise InputError(f"{source}: {key}: a file cannot set this. {_ELSEWHERE}")


def _fault(key: str, value: Any) -> str:
    if "_target_" in key:
        return "a recipe cannot name code to run; `use` names a part, and `invframe list` shows them."
    section, _, inner = key.partition(".")
    in_folder = section == "hydra" and inner in _FOLDERS
    for inside in interpolations(value) if isinstance(value, str) else ():
        if not (names_a_key(inside) or (in_folder and _FOLDER_RESOLVER.fullmatch(inside))):
            return f"in a file, ${{...}} can only name another key, unlike '{inside[:60]}'. {_ELSEWHERE}"
    if section != "hydra" or in_folder or not inner:
        return ""
    if inner.startswith("sweeper.params."):
        return _sweep_fault(inner.removeprefix("sweeper.params."), str(value))
    if not _HYDRA_KEYS.fullmatch(inner):
        return f"a recipe file cannot set this. {_ELSEWHERE}"
    return "" if _WORD.fullmatch(str(value)) else f"in a file, this must be a number or a word. {_ELSEWHERE}"


def _sweep_fault(key: str, values: str) -> str:
    """Judge an entry of hydra.sweeper.params, which becomes a part of the command line."""
    steps = re.split(r"[./@]", key.lstrip("+~"))
    scheduler = steps[0] == "executor" and (steps[1:] == ["address"] or "{" in values)
    if not _SWEPT_KEY.fullmatch(key) or "hydra" in steps or scheduler:
        return f"a recipe file cannot sweep this. {_ELSEWHERE}"
    return f"in a file, swept values cannot hold a $. {_ELSEWHERE}" if "$" in values else ""
