"""The JSON Schema of a recipe file, from which editors give completion and hover help.

A file may extend another and any value may be interpolated, so no key is required, and every key also
takes null and text with ${...}. Unknown keys, unknown parts and values of the wrong type are flagged.
"""

from typing import Any

from invframe.core.contracts import OperatorPart
from invframe.core.registry import Part, registered
from invframe.core.settings import Settings
from invframe.operators.from_pylops import FromPyLops, pylops_operators
from invframe.recipe.catalog import (
    Parameter,
    Shape,
    description,
    facts,
    is_choice,
    parameters,
    pylops_arguments,
    summary,
)
from invframe.recipe.schema import Recipe

TITLE = "invframe recipe"

Schema = dict[str, Any]

_DEFERRED = {"$ref": "#/definitions/deferred"}
_HYDRA_KEYS = {
    "defaults": {"type": "array", "description": "The files and config groups to start from, such as /recipe/NAME."},
    "hydra": {"type": "object", "description": "Hydra's own settings, such as sweeper.params."},
}


def recipe_schema() -> Schema:
    """Return the schema for all the parts that are registered."""
    definitions = _Definitions()
    root = definitions.block(Recipe)
    root["properties"] |= _HYDRA_KEYS
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": TITLE, **root, "definitions": definitions}


class _Definitions(dict[str, Schema]):
    """The schemas of blocks by name, each made when it is first referred to."""

    def __init__(self) -> None:
        super().__init__(deferred={"type": ["string", "null"], "pattern": r"\$\{|^\?\?\?$"})

    def refer(self, block: type[Settings]) -> Schema:
        name = f"{block.__module__}.{block.__name__}"
        if name not in self:
            self[name] = {}  # solvers take solvers
            self[name] = self._choice(block) if issubclass(block, Part) and is_choice(block) else self.block(block)
        return {"$ref": f"#/definitions/{name}"}

    def block(self, block: type[Settings]) -> Schema:
        """Return the schema of a block whose class is known."""
        keys = {parameter.name: self._key(parameter) for parameter in parameters(block)}
        if issubclass(block, Part):
            keys["use"] = {"description": description(block)}
        if issubclass(block, OperatorPart):
            ports = {port: {"type": ["string", "null"]} for port in (*block.ports, *block.optional_ports)}
            keys["inputs"] = {"description": "The node that feeds each input: " + facts(block).get("Inputs", "none")}
            keys["inputs"] |= {"properties": ports, "additionalProperties": {"type": "null"}}
        others: Any = block.model_config.get("extra") == "allow" or (issubclass(block, Part) and {"type": "null"})
        return {"description": description(block), "type": "object", "properties": keys, "additionalProperties": others}

    def _key(self, parameter: Parameter) -> Schema:
        unit = f" Unit: {parameter.unit}." if parameter.unit else ""
        default = "Required." if parameter.default == "required" else f"Default: {parameter.default}."
        return {"description": f"{parameter.meaning}{unit} {default}", **self._value(parameter.shape)}

    def _value(self, shape: Shape) -> Schema:
        return {"anyOf": [*map(self._strict, shape.get("anyOf", [shape])), _DEFERRED]}

    def _strict(self, shape: Shape) -> Schema:
        if "block" in shape:
            return self.refer(shape["block"])
        schema = {keyword: value for keyword, value in shape.items() if keyword != "word"}
        for keyword in schema.keys() & {"items", "additionalProperties", "anyOf"}:
            inner = schema[keyword]
            schema[keyword] = list(map(self._value, inner)) if isinstance(inner, list) else self._value(inner)
        return schema

    def _choice(self, base: type[Part]) -> Schema:
        """Return the schema of any part of a kind. Where `use` is inherited, a key must belong to one of them."""
        parts = {name: part for name, part in registered(base.kind).items() if issubclass(part, base)}
        cases = {name: self.refer(part) for name, part in parts.items() if not name.endswith(".*")}
        helps = {name: summary(parts[name]) for name in cases}
        keys = {each.name: each.meaning for part in parts.values() for each in parameters(part)}
        if FromPyLops in parts.values():
            keys["inputs"] = "The node that feeds each input."
            for name, factory in pylops_operators().items():
                arguments = {each.name: each.meaning for each in pylops_arguments(factory)}
                own = {key: {"description": meaning} for key, meaning in arguments.items()}
                own |= {key: {} for key in FromPyLops.model_fields}
                known = {"properties": own, "additionalProperties": {"type": "null"}}
                cases[f"pylops.{name}"] = {"allOf": [self.refer(FromPyLops), known]}
                helps[f"pylops.{name}"], keys = summary(factory), arguments | keys
        prefixes = [name.removesuffix("*") for name in parts if name.endswith(".*")]
        nested = [{"type": "string", "pattern": rf"^{prefix[:-1]}\.\w+\."} for prefix in prefixes]
        names = {"anyOf": [{"enum": list(helps), "enumDescriptions": list(helps.values())}, *nested, _DEFERRED]}
        inherited = {"properties": {key: {"description": meaning} for key, meaning in keys.items()}}
        rules = [
            {"if": {"type": "object", "required": ["use"], "properties": {"use": {"const": name}}}, "then": case}
            for name, case in cases.items()
        ]
        rules.append({"if": {"required": ["use"]}, "else": inherited | {"additionalProperties": False}})
        written_out = {"type": "object", "properties": {"use": names}, "allOf": rules}
        return {"description": summary(base), "anyOf": [written_out, names]}
