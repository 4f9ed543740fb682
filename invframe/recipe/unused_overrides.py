"""Warning of overrides that cannot change a run."""

from collections.abc import Iterator, Sequence

from invframe.config.resolving import settings_of
from invframe.core.errors import warn
from invframe.recipe.plan import Plan


def warn_of_unused_overrides(plan: Plan, overrides: Sequence[str]) -> None:
    """Warn of each `key=value` that touches only what nothing uses, or what every stage sets for itself."""
    reasons = dict(_unused_keys(plan))
    keys = [line.partition("=")[0].lstrip("+").rpartition("@")[2] for line in overrides if not line.startswith("~")]
    if plan.recipe.input is None or plan.recipe.input.parent.name == "examples":
        reasons.pop("example")
    for key in keys:
        if reason := next((text for unused, text in reasons.items() if f"{key}.".startswith(f"{unused}.")), None):
            warn(f"setting {key} changes nothing, since {reason}.")


def _unused_keys(plan: Plan) -> Iterator[tuple[str, str]]:
    yield "example", "the files come from `input`"
    for key in plan.assembly.unused:
        if all(key in solve.assembly.unused for solve in plan.solves):
            yield key, f"nothing uses {key}"
    if not plan.solves:
        return
    for section in ("misfits", "regularizers", "constraints"):
        for name in getattr(plan.recipe, section):
            scored = section == "misfits" and plan.recipe.validation.gathers
            if not scored and not any(name in solve.terms or name in solve.constraints for solve in plan.solves):
                yield f"{section}.{name}", f"no stage uses {section}.{name}"
    settings = [set(settings_of(plan.config["stages"][name])[0]) for name in plan.recipe.stages]
    for key in set.intersection(*settings):
        yield key, f"every stage sets {key} for itself; change it under the stage's `set` or `each`"
