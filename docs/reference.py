"""Writes the reference pages from the code: `make reference`."""

import ast
import importlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import FunctionType
from typing import Any

import msgspec
import typer
from msgspec import inspect as kinds

from gyrostat.tools.cli import build_app
from gyrostat.tools.config.files.schema import Section, alternatives, type_info
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.stepping import State, TrueState

NOTICE = "<!-- Written by `make reference` from the code. Edit the descriptions there. -->"

COMMANDS = """\
# Commands

`gyrostat COMMAND --help` gives the same on a terminal. The exit status is 0 when done, 1 for a missed requirement or a
fault, and 2 for bad input. [Conventions](conventions.md#results) has the rules for results, `--json` and `--set`."""

SCENARIO = """\
# Scenario keys

A scenario is a TOML file that says what to fly. It needs `duration_s`, `[vehicle]`, and at least one kind of actuator.
`gyrostat init NAME` writes a commented one, and `--set section.key=value` overrides any key. A key with no default here
is unset unless you give it. [Conventions](conventions.md) has the frames, the layouts and the limits on size."""

RIG = """\
# Rig file keys

A rig file is a TOML file that says which device is on which port. [The rig file](rig.md) has whole examples, and the
conventions for signs and mounting. A key with no default here is unset unless you give it."""

PYTHON = """\
# Python reference

These names keep working in every later release. All else is internal. Numbers are SI, and angles are in radians.
[Gyrostat in a notebook](notebook.md) shows them in use."""

PUBLIC_MODULES = (
    "gyrostat.tools",
    "gyrostat.tools.gym",
    "gyrostat.flight.control",
    "gyrostat.flight.estimation",
    "gyrostat.flight.textbook",
    "gyrostat.flight.steering",
    "gyrostat.flight.shaping",
    "gyrostat.hal.drivers",
)
# Gyrostat hands out the other classes, so their constructors are not public.
MADE_BY_USERS = (
    *("AttitudeEnv", "Cluster", "Feedforward", "KalmanFilter", "PD"),
    *("Scheduled", "SerialDriver", "Bed", "Simulator", "Steering", "Weights"),
)

NOUNS = {
    kinds.FloatType: "number",
    kinds.IntType: "integer",
    kinds.StrType: "text",
    kinds.BoolType: "boolean",
    kinds.DictType: "table",
    kinds.StructType: "table",
    kinds.AnyType: "value",
}
RELATIONS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def number(value: float) -> str:
    return f"{int(value):,}" if value == int(value) and abs(value) < 1e9 else f"{value:g}"


def bounds(limits: object) -> str:
    given = {name: number(value) for name in RELATIONS if (value := getattr(limits, name, None)) is not None}
    if set(given) == {"ge", "le"}:
        return f"from {given['ge']} to {given['le']}"
    return " and ".join(f"{RELATIONS[name]} {value}" for name, value in given.items())


def leaves(command: Any, name: str = "gyrostat") -> Iterator[tuple[str, Any]]:
    """Each command that can be run, with its full name."""
    for word, member in command.commands.items():
        if hasattr(member, "commands"):
            yield from leaves(member, f"{name} {word}")
        else:
            yield f"{name} {word}", member


def spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    flags = ", ".join(parameter.opts + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or 'VALUE'}"


def parameter_row(parameter: Any) -> list[str]:
    if not parameter.help:
        raise ValueError(f"{spelling(parameter)} has no description")
    unset = parameter.default is None or parameter.default is False
    default = "required" if parameter.required else "" if unset else f"`{parameter.default}`"
    return [f"`{spelling(parameter)}`", default, parameter.help]


def commands_page() -> Iterator[str]:
    root = typer.main.get_command(build_app())
    commands = dict(leaves(root))
    yield COMMANDS
    links = ([f"[`{name}`](#{name.replace(' ', '-')})", command.short_help] for name, command in commands.items())
    own = ([f"`gyrostat {spelling(option)}`", getattr(option, "help", "")] for option in root.params)
    yield table(["Command", "Does"], [*links, *own])
    for name, command in commands.items():
        shown = [each for each in command.params if each.required or each.param_type_name == "argument"]
        usage = [spelling(each) if each.required else f"[{spelling(each)}]" for each in shown]
        yield f"## {name}"
        yield " ".join(command.help.split())
        yield f"    {' '.join([name, *usage])} [OPTIONS]"
        yield table(["Argument or option", "Default", "Meaning"], map(parameter_row, command.params))


def description(kind: kinds.Type) -> str:
    if isinstance(kind, kinds.Metadata):
        return str((kind.extra_json_schema or {}).get("description") or description(kind.type))
    return "".join(map(description, kind.types)) if isinstance(kind, kinds.UnionType) else ""


def value_of(kind: kinds.Type, plural: bool = False) -> str:
    """What a key takes, in words."""
    options = [option for option in alternatives(kind) if not isinstance(option, kinds.NoneType)]
    if len(options) > 1:
        either = [value_of(option, plural) for option in options]
        return f"({' or '.join(either)})" if plural else ", or ".join(either)
    ending = "s" if plural else ""
    match option := options[0]:
        case kinds.LiteralType():
            return ", ".join(f"`{name}`" for name in option.values)
        case kinds.TupleType():
            items = f"{len(option.item_types)} {value_of(option.item_types[0], plural=True)}"
            return f"lists of {items}" if plural else items
        case kinds.CollectionType():
            most = f"up to {number(option.max_length)} " if option.max_length else ""
            if isinstance(option.item_type, kinds.LiteralType):
                return f"list of any of {value_of(option.item_type)}"
            return f"list{ending} of {most}{value_of(option.item_type, plural=True)}"
        case kinds.StrType() if option.max_length:
            return f"text of up to {number(option.max_length)} characters"
    return f"{NOUNS[type(option)]}{ending} {bounds(option)}".strip()


def default_of(field: kinds.Field) -> str:
    if field.required:
        return "required"
    value = field.default_factory() if callable(field.default_factory) else field.default
    if isinstance(value, msgspec.Struct) or value in (None, (), [], {}, ""):
        return ""
    return f"`{value:.6g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def subsection(kind: kinds.Type) -> tuple[kinds.StructType, bool] | None:
    """The section that a key holds, and whether it is a list of them."""
    for option in alternatives(kind):
        if isinstance(option, kinds.StructType):
            return option, False
        if isinstance(option, kinds.CollectionType) and (inner := subsection(option.item_type)):
            return inner[0], True
    return None


def section_parts(section: kinds.StructType, shown: dict[tuple[type, str], str], path: str = "") -> Iterator[str]:
    """The table of a section's keys, then each section below it. One that several tables hold is `shown` once."""
    rows, below = [], []
    for field in section.fields:
        key = f"{path}.{field.encode_name}".lstrip(".")
        name, meaning = f"`{field.encode_name}`", description(field.type)
        if found := subsection(field.type):
            inner, repeated = found
            heading = f"`[[{key}]]`" if repeated else f"`[{key}]`"
            about = " ".join((inner.cls.__doc__ or "").split())
            first = shown.setdefault((inner.cls, name), key)
            name, meaning = f"[{name}](#{first.replace('.', '')})", meaning or about
            if first == key:
                below += [f"{'###' if path else '##'} {heading}", about or meaning, *section_parts(inner, shown, key)]
        if not meaning:
            raise ValueError(f"{key} has no description")
        rows.append([name, value_of(field.type), default_of(field), meaning])
    yield table(["Key", "Value", "Default", "Meaning"], rows)
    yield from below


def keys_page(opening: str, root: type) -> list[str]:
    section = type_info(root)
    assert isinstance(section, kinds.StructType)
    return [opening, "## Top level", *section_parts(section, {})]


def call(name: str, function: Any) -> str:
    """How it is called, without annotations."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return name + re.sub(r"\d\.\d{7,}(e-\d+)?", lambda digits: f"{float(digits[0]):.4g}", str(bare))


def attributes(owner: type) -> dict[str, str]:
    """Those that are followed by a docstring, in the class or in its constructor."""
    found = {}
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(owner)))):
        for statement, after in pairwise(node.body if isinstance(node, ast.ClassDef | ast.FunctionDef) else ()):
            match statement, after:
                case (ast.AnnAssign(target=target) | ast.Assign(targets=[target]), ast.Expr(ast.Constant(str(text)))):
                    found[ast.unparse(target).removeprefix("self.")] = text
    return found


def members(owner: type, listed: Sequence[type]) -> Iterator[list[str]]:
    """Each described member, but for those that come from a class with an entry of its own."""
    rows: dict[str, list[str]] = {}
    for base in reversed(owner.__mro__):
        if base.__module__.startswith("gyrostat.") and (base is owner or base not in listed):
            rows |= {name: [f"`{name}`", text] for name, text in attributes(base).items()}
            for name, member in vars(base).items():
                routine = getattr(owner, name) if isinstance(member, FunctionType | classmethod) else None
                if (routine or isinstance(member, property | cached_property)) and member.__doc__:
                    rows[name] = [f"`{call(name, routine) if routine else name}`", member.__doc__]
    return ([shown, " ".join(text.split())] for name, (shown, text) in rows.items() if not name.startswith("_"))


def entry(name: str, value: Any, listed: Sequence[type]) -> Iterator[str]:
    if not value.__doc__:
        raise ValueError(f"{name} has no description")
    yield f"### {name}"
    if name in MADE_BY_USERS or not inspect.isclass(value):
        yield f"    {call(name, value)}"
    yield inspect.cleandoc(value.__doc__)
    if inspect.isclass(value) and not issubclass(value, Section) and (rows := list(members(value, listed))):
        yield table(["Member", "Meaning"], rows)


def python_page() -> Iterator[str]:
    modules = [importlib.import_module(name) for name in PUBLIC_MODULES]
    names = {module: {name: getattr(module, name) for name in module.__all__} for module in modules}
    names[modules[0]] |= {"State": State, "TrueState": TrueState}  # `Simulator.state` hands these out
    listed = [value for values in names.values() for value in values.values()]
    yield PYTHON
    links = {module: ", ".join(f"[`{name}`](#{name.lower()})" for name in module.__all__) for module in modules}
    yield table(["Import from", "Names"], ([f"`{module.__name__}`", links[module]] for module in modules))
    for module, values in names.items():
        yield f"## {module.__name__}"
        for name, value in values.items():
            yield from entry(name, value, listed)


def pages() -> dict[str, str]:
    parts = {
        "commands.md": list(commands_page()),
        "python.md": list(python_page()),
        "scenario.md": keys_page(SCENARIO, Scenario),
        "rig-keys.md": keys_page(RIG, RigSection),
    }
    return {name: "\n\n".join([NOTICE, *page]) + "\n" for name, page in parts.items()}


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(__file__).with_name(file_name).write_text(text, encoding="utf-8")
