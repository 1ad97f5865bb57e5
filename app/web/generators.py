"""Restates pydantic's schemas in the terms from which openapi-generator makes working clients.

The JSON that they describe stays the same. Each rule goes by a schema's form and names no field,
so a new field or union needs nothing here. tests/app/web/test_clients.py holds them to real clients.
"""

import functools
import json
from collections.abc import Callable
from typing import Any

Schema = dict[str, Any]

REFERENCE = "#/components/schemas/"
_DATE = "^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$"


def _rewritten(schema: Schema, rule: Callable[[Schema], Schema]) -> Schema:
    """The schema with the rule applied to each of its parts, innermost first."""
    parts = dict(schema)
    for key in ("items", "additionalProperties", "propertyNames"):
        if isinstance(schema.get(key), dict):
            parts[key] = _rewritten(schema[key], rule)
    for key in schema.keys() & {"anyOf", "prefixItems"}:
        parts[key] = [_rewritten(part, rule) for part in schema[key]]
    if "properties" in schema:
        parts["properties"] = {name: _rewritten(part, rule) for name, part in schema["properties"].items()}
    return rule(parts)


def _plain(given: Schema) -> Schema:
    schema = dict(given)
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if schema.get("type") == "number":
        schema["format"] = "double"  # or Java takes BigDecimal, and cannot read a list of them in a union
    if schema.get("format") == "date":
        # A JavaScript Date is an instant: west of Greenwich, new Date("2027-01-15") is sent as the 14th.
        del schema["format"]
        schema |= {"pattern": _DATE, "examples": ["2027-01-15"]}
    default = schema.pop("default", None)
    if default is not None and schema.get("enum") == [default]:
        schema["default"] = default  # a tag
    elif default is not None:
        # Java sends a field's default as if it had been chosen, such as `theta` without `grid`. So it is
        # stated of null, which stands for an absent field, and there generators do not look.
        text = f"{schema.pop('description', '')} Default: `{json.dumps(default)}`.".lstrip()
        schema.pop("title", None)
        schema = {"description": text, "anyOf": [schema, {"type": "null", "default": default}]}
    if "anyOf" in schema:  # an optional union is a union within a union
        schema["anyOf"] = [member for part in schema["anyOf"] for member in part.get("anyOf", [part])]
    return schema


def _pascal(name: str) -> str:
    return "".join(word[:1].upper() + word[1:] for word in name.split("_"))


def _label(member: Schema) -> str:
    if "$ref" in member:
        return str(member["$ref"].removeprefix(REFERENCE))
    return _label(member["items"]) + "List" if "items" in member else _pascal(member["type"])


def _is_request(model: Schema) -> bool:
    return model.get("additionalProperties") is False  # an answer may gain fields


class _Unions:
    """Turns each `anyOf`, which generators merge into one object, into a named `oneOf`."""

    def __init__(self, models: dict[str, Schema]) -> None:
        self._models = models
        self.named: dict[str, Schema] = {}

    def restate(self, owner: str, field: str, schema: Schema) -> Schema:
        members = [member for member in schema.get("anyOf", ()) if member.get("type") != "null"]
        if len(members) < 2:
            return schema
        nulls = [member for member in schema["anyOf"] if member not in members]
        notes = {key: value for key, value in schema.items() if key not in ("anyOf", "title")}
        if all(member.get("type") == "array" for member in members):
            # Generators see a list of anything, and pass it on as it is. Validators still check it.
            kind = ["array", "null"] if nulls else "array"
            return schema | {"type": kind, "items": {}}
        # Java's unions cannot read a null, which matters in an answer only.
        if not self._told_apart(members) or (nulls and not _is_request(self._models[owner])):
            # The same for any value: generators skip `then`.
            return notes | {"if": {}, "then": {"anyOf": schema["anyOf"]}}
        reference = self._union(owner, field, members)
        return notes | ({"anyOf": [reference, *nulls]} if nulls else reference)

    def _resolved(self, member: Schema) -> Schema:
        return self._models.get(_label(member), {}) if "$ref" in member else member

    def _tag(self, member: Schema) -> str | None:
        tags = self._resolved(member).get("properties", {}).get("type", {}).get("enum", ())
        return tags[0] if len(tags) == 1 else None

    def _told_apart(self, members: list[Schema]) -> bool:
        """Whether generated code picks the right member. Where it cannot, it drops the value's fields."""
        kinds = [self._resolved(member).get("type") for member in members]
        objects = [member for member, kind in zip(members, kinds, strict=True) if kind == "object"]
        others = [kind for kind in kinds if kind != "object"]
        scalars = [kind for kind in others if kind != "array"]  # Java reads 7 as a string too
        if None in kinds or len(scalars) > 1 or others.count("array") > 1:
            return False
        if any("$ref" not in member for member in objects):
            return False
        if "array" in others:  # which TypeScript takes for an object, and checks only one level deep
            items = members[kinds.index("array")].get("items", {})
            return not objects and items.get("type") in ("number", "integer", "string", "boolean")
        return len(objects) < 2 or len(set(map(self._tag, objects)) - {None}) == len(objects)

    def _union(self, owner: str, field: str, members: list[Schema]) -> Schema:
        """Named such as NumberOrCurve. Several objects take the field's name, which outlasts a new one."""
        # Java's library `native` compiles a list in a union only if the list has a name.
        members = [
            self._reference(owner, _label(member), member) if member.get("type") == "array" else member
            for member in members
        ]
        union: Schema = {"oneOf": members}
        tags = {tag: member["$ref"] for member in members if (tag := self._tag(member))}
        if len(tags) == len(members):
            union["discriminator"] = {"propertyName": "type", "mapping": tags}
        return self._reference(
            owner, _pascal(field) if len(tags) > 1 else "Or".join(map(_label, members)), union
        )

    def _reference(self, owner: str, name: str, schema: Schema) -> Schema:
        if known := next((known for known, other in self.named.items() if other == schema), None):
            return {"$ref": REFERENCE + known}
        while name in self.named or name in self._models:
            name = owner + name
        self.named[name] = schema
        return {"$ref": REFERENCE + name}


def for_generators(schemas: dict[str, Schema]) -> dict[str, Schema]:
    """The document's `components.schemas`, restated."""
    models = {name: _rewritten(schema, _plain) for name, schema in schemas.items()}
    unions = _Unions(models)
    # Requests choose their names first: callers write those.
    for owner in sorted(models, key=lambda name: not _is_request(models[name])):
        fields = models[owner].get("properties", {})
        for field in fields:
            fields[field] = _rewritten(fields[field], functools.partial(unions.restate, owner, field))
    return dict(sorted((models | unions.named).items()))
