"""Instance files: YAML or JSON to plain data that remembers its lines, and back.

libyaml only splits the text into events. The data is built here, so no tag can run code and the limits hold while
reading. Scalars follow YAML 1.2, of which JSON is a part: `NO` and `2025-03-01` are text, and `1e8` is a number.
"""

import json
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from hydromod.data.files import PLAIN_NUMBER
from hydromod.data.files.text import decode, read_bytes
from hydromod.errors import Fault, InputError, Place

MAX_MB = 100
MAX_DEPTH = 50
MAX_VALUES = 10_000_000  # with every alias written out

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[-+]?[0-9]{1,300}")
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}

_Event = Any  # of the YAML parser. Its stubs lack `tag` on a node's event, and make every mark optional


class _Node(NamedTuple):
    value: object
    size: int = 1
    depth: int = 0


@dataclass
class Document:
    """`data` holds dicts, lists, text, numbers, booleans and None. Keys are always text, as in JSON."""

    data: Any = None
    _lines: dict[int, Any] = field(default_factory=dict, repr=False)  # by a container's id: its keys' or items' lines

    def line_of(self, place: Place) -> int | None:
        """The line of the deepest key or item that exists on a path."""
        line, value = None, self.data
        for key in place:
            if isinstance(value, dict):
                key = str(key) if str(key) in value else next((name for name in value if _scalar(name) == key), key)
                if key not in value:
                    break
            elif not (isinstance(value, list) and isinstance(key, int) and 0 <= key < len(value)):
                break
            line, value = self._lines.get(id(value), {key: line})[key], value[key]
        return line


def read_document(path: str | os.PathLike[str]) -> Document:
    try:
        text, _ = decode(read_bytes(path, MAX_MB))
    except InputError as error:
        raise InputError([Fault((), str(error), str(path))]) from None
    if pasted := re.search(r"(?m)^(?:```|[ -]*(?:\w+:)?\xa0)", text):
        line = text.count("\n", 0, pasted.start()) + 1
        cause = "has a code fence or a no-break space, as text from a web page does. Remove it, or type a plain space"
        raise InputError([Fault((), cause, f"{path}, line {line}")])
    text = _mend_windows_paths(text)
    if Path(path).suffix.lower() == ".json":
        text = _json_as_yaml(text)
    try:
        return _Builder(text, str(path)).document()
    except yaml.YAMLError as error:
        raise InputError([_syntax_fault(error, text, str(path))]) from None


def parse_value(text: str, source: str) -> Any:
    """One value as an instance file would hold it, such as `40` or `{file: prices.csv}`."""
    try:
        return _Builder(f"- {_mend_windows_paths(text)}", source).document().data[0]
    except yaml.YAMLError as error:
        raise InputError([_syntax_fault(error, text, source)]) from None


def _mend_windows_paths(text: str) -> str:
    r"""In `file: "data\new.csv"` the backslash parts folders: nobody means a line break."""

    def mend(match: re.Match[str]) -> str:
        escaped_on_purpose = "\\" not in re.sub(r"\\(?:[\\/]|u[0-9a-fA-F]{4}|x[0-9A-F]{2})", "", match[0])
        return match[0] if escaped_on_purpose else match[0].replace("\\", "/")

    return re.sub(r'\bfile"?: *(?:"[^"\n]*(?<!\\)"|\[(?:\s*"[^"\n]*",?)+\s*\])', mend, text) if "\\" in text else text


def _json_as_yaml(text: str) -> str:
    """Respell the little that JSON allows and libyaml does not, and drop the comment lines that editors allow."""
    text = re.sub(r"(?m)^[ \t]*//.*", "", text)
    pair = r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
    text = re.sub(pair, lambda match: match[0] if match[0] == "\\\\" else json.loads(f'"{match[0]}"'), text)
    return re.sub("[\x7f-\x9f\u2028\u2029\ufffe\uffff]", lambda match: f"\\u{ord(match[0]):04x}", text).expandtabs(1)


def _syntax_fault(error: yaml.YAMLError, text: str, name: str) -> Fault:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search("[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return Fault((), "holds a control character, which no instance file can", f"{name}, line {line}")
    line = error.problem_mark.line
    message = f"cannot be parsed: {error.problem}"
    if "nesting depth" in message:  # the parser looks ahead, and so may meet its own limit first
        message = f"is nested deeper than the limit of {MAX_DEPTH} levels"
    if error.context_mark and error.context_mark.line != line:
        message += f", {error.context} that begins on line {error.context_mark.line + 1}"
    if re.match(" *[\t\xa0]", [*text.split("\n"), ""][line]):
        message += ". Indent with plain spaces, not tabs"
    elif "alias" in str(error.context) or "cannot start any token" in str(error.problem):
        message += ". Put text that begins with a sign such as * or @ in quotes"
    return Fault((), message, f"{name}, line {line + 1}")


def _scalar(text: str) -> str | float | None:
    if PLAIN_NUMBER.fullmatch(text):
        return int(text) if _WHOLE.fullmatch(text) else float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self.events: Iterator[_Event] = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.name = name
        self.anchors: dict[str, _Node] = {}
        self.lines: dict[int, Any] = {}
        self.faults: list[Fault] = []
        self.containers: list[object] = []  # kept alive, so that no id is used twice

    def document(self) -> Document:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, ()).value
                if data is not None and value is not None:
                    raise self.refusal(event, (), "a second document begins here, and a file holds one plant")
                data = data if value is None else value
        if self.faults:
            raise InputError(self.faults)
        if data is None:
            raise InputError([Fault((), "the file is empty", self.name)])
        return Document(data, self.lines)

    def fault(self, event: _Event, place: Place, message: str) -> Fault:
        return Fault(place, message, f"{self.name}, line {event.start_mark.line + 1}")

    def refusal(self, event: _Event, place: Place, message: str) -> InputError:
        return InputError([*self.faults, self.fault(event, place, message)])

    def node(self, event: _Event, place: Place) -> _Node:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(event, place, f"the alias *{event.anchor} has no finished &{event.anchor} before it")
            node = self.anchors[str(event.anchor)]
        elif event.tag and event.tag not in _PLAIN_TAGS:
            raise self.refusal(event, place, f"the tag {event.tag} is not allowed: an instance holds plain data")
        elif isinstance(event, yaml.ScalarEvent):
            is_text = event.tag.endswith(":str") if event.tag else event.style
            node = _Node(event.value if is_text else _scalar(event.value))
        elif len(place) >= MAX_DEPTH:
            node = _Node(None, depth=MAX_DEPTH)
        else:
            node = self.sequence(place) if isinstance(event, yaml.SequenceStartEvent) else self.mapping(place)
            self.containers.append(node.value)
        if len(place) + node.depth > MAX_DEPTH:
            raise self.refusal(event, place[:3], f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def grown(self, size: int, event: _Event, place: Place) -> int:
        if size > MAX_VALUES:
            message = f"holds more than the limit of {MAX_VALUES:,} values, with its aliases written out"
            raise self.refusal(event, place, message)
        return size

    def sequence(self, place: Place) -> _Node:
        items: list[object] = []
        lines, size, depth = [], 1, 0
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            node = self.node(event, (*place, len(items)))
            items.append(node.value)
            lines.append(event.start_mark.line + 1)
            size, depth = self.grown(size + node.size, event, place), max(depth, node.depth)
        self.lines[id(items)] = lines
        return _Node(items, size, depth + 1)

    def mapping(self, place: Place) -> _Node:
        items: dict[str, object] = {}
        lines: dict[str, int] = {}
        size, depth, last_end = 1, 0, -2
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.key(event, place)
            node = self.node(value_event := next(self.events), (*place, key))
            size, depth = self.grown(size + node.size, event, place), max(depth, node.depth)
            if key.isdigit() and node.value is None and event.start_mark.index == last_end + 1:
                message = "has a comma in its number. Write a decimal point, and no thousands marks"
                self.faults.append(self.fault(event, (*place, next(reversed(items))), message))
            elif key in items:
                self.faults.append(self.fault(event, (*place, key), f"is repeated: it is also on line {lines[key]}"))
            else:
                is_merge = key == "<<" and not getattr(event, "style", None)
                key = "\0merge" if is_merge and "\0merge" not in items else key
                items[key], lines[key] = node.value, event.start_mark.line + 1
            last_end = value_event.end_mark.index if isinstance(node.value, int) else -2
        merged = items.pop("\0merge", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self.refusal(event, place, "<< takes a map or a list of maps")
            items |= {key: value for key, value in other.items() if key not in items}
            lines = self.lines[id(other)] | lines
        self.lines[id(items)] = lines
        return _Node(items, size, depth + 1)

    def key(self, event: _Event, place: Place) -> str:
        key = self.node(event, (*place, "?")).value
        if isinstance(key, dict | list):
            raise self.refusal(event, place, "a key should be a name, not a list or a map")
        return event.value if isinstance(event, yaml.ScalarEvent) else str(key)


def dump_document(data: object, suffix: str) -> str:
    """The text of a `.yaml`, `.yml` or `.json` file that reads back as `data`, with its keys as text."""
    if suffix.lower() == ".json":
        return _json(data, "") + "\n"
    if suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"an instance file's name should end in .yaml, .yml or .json, not '{suffix}'")
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.serialize(_yaml_node(data, depth=0), Dumper=dumper, allow_unicode=True, width=116)


def _on_one_line(value: Collection[object]) -> bool:
    items = value.values() if isinstance(value, dict) else value
    if isinstance(value, list | tuple) and all(isinstance(item, int | float) for item in items):
        return True
    return len(value) < 30 and len(json.dumps(value, ensure_ascii=False)) <= 100


def _json(value: object, indent: str) -> str:
    if not isinstance(value, dict | list | tuple) or (indent and _on_one_line(value)):
        return json.dumps(value, ensure_ascii=False)
    inner = indent + "  "
    if isinstance(value, dict):
        items = (f"{inner}{_json(str(key), inner)}: {_json(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"


def _yaml_node(value: object, depth: int) -> yaml.Node:
    tag = "tag:yaml.org,2002:"
    if isinstance(value, dict):
        pairs = [(_yaml_node(key, depth + 1), _yaml_node(item, depth + 1)) for key, item in value.items()]
        is_section = depth == 0 or (depth == 1 and any(isinstance(item, dict) for item in value.values()))
        return yaml.MappingNode(tag + "map", pairs, flow_style=not is_section and _on_one_line(value))
    if isinstance(value, list | tuple):
        items = [_yaml_node(item, depth + 1) for item in value]
        return yaml.SequenceNode(tag + "seq", items, flow_style=depth > 1 and _on_one_line(value))
    if isinstance(value, str):
        return yaml.ScalarNode(tag + "str", value, style=None if _scalar(value) == value else "'")
    # The representer spells 1e-05 as 1.0e-05, which older YAML readers also take for a number.
    return yaml.representer.SafeRepresenter().represent_data(float(value) if isinstance(value, float) else value)
