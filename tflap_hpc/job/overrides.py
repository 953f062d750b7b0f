"""The option `--set key.path=value`, which replaces one value of a job."""

from dataclasses import replace

from ..errors import TflapError
from .document import MAX_NESTING, Node, parse_document
from .entry import canonical


def apply_override(root: Node, setting: str) -> Node:
    """The document with one value replaced. In a list, a number picks an item and a key sets it in all."""
    path, equals, text = setting.partition("=")
    keys = [key.strip() for key in path.split(".")]
    origin = f"--set {path}"
    if not (equals and all(keys) and len(keys) < MAX_NESTING):
        raise TflapError(f"--set {setting}: write it as key.path=value, like --set sweep.h=1/64")
    return with_value(root, keys, parse_document(text, origin, numbered=False))


def with_value(node: Node, keys: list[str], value: Node) -> Node:
    if not keys:
        return value
    key, *rest = keys
    if isinstance(node.value, list):
        if not key.isdecimal():
            return replace(node, value=[with_value(item, keys, value) for item in node.value])
        items = list(node.value)
        if int(key) >= len(items):
            raise TflapError(f"{value.place}: the list has {len(items)} items; count them from 0")
        items[int(key)] = with_value(items[int(key)], rest, value)
        return replace(node, value=items)
    if isinstance(node.value, str):
        raise TflapError(f"{value.place}: {node.value[:60]!r} has no key '{key}'; set the whole value")
    entries = dict(node.value or {})
    key = next((typed for typed in entries if canonical(typed) == canonical(key)), key)
    entries[key] = with_value(entries.get(key, Node(None, value.place)), rest, value)
    return replace(node, value=entries)
