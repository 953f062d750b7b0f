"""The `slurm` block."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .document import Node
from .entry import Entry, canonical

# sbatch options that tflap sets itself, and the key that controls each.
_MANAGED = {
    **{key.replace("_", "-"): key for key in ("partition", "account", "qos", "nodes", "ntasks", "cpus_per_task")},
    **{"time": "time", "array": "array", "mem": "memory", "signal": "warning", "output": "log_dir"},
    **{"p": "partition", "A": "account", "q": "qos", "N": "nodes", "n": "ntasks", "c": "cpus_per_task"},
    **{"t": "time", "a": "array", "o": "log_dir"},
}
_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


@dataclass(frozen=True)
class Slurm:
    partition: str = ""
    account: str = ""
    qos: str = ""
    nodes: int = 0  # 0 leaves the choice to Slurm, as an empty text does
    ntasks: int = 0
    cpus_per_task: int = 0
    memory: str = ""
    time: int = 0  # seconds
    warning: int = 0  # seconds before the limit at which the run stops
    array: int = 0  # the number of array tasks
    array_limit: int = 0  # the most that may run at once
    merge_tasks: int = 0  # the ranks of the merge after an array
    requeue: bool = False
    max_requeues: int = 10
    modules: tuple[str, ...] = ()
    setup: tuple[str, ...] = ()
    launcher: str = ""
    log_dir: str = ""
    directives: tuple[tuple[str, str], ...] = ()

    @property
    def memory_bytes(self) -> float:
        """The memory of a node, which is infinite if the job sets no limit."""
        amount = self.memory and int(self.memory[:-1]) * 1024 ** ("KMGT".index(self.memory[-1]) + 1)
        return amount or math.inf

    def margin(self, limit: float) -> int:
        """The seconds that are set aside for stopping and merging, under this time limit."""
        return self.warning or int(min(120, limit / 4))


def read_slurm(entry: Entry) -> Slurm:
    readers: dict[str, Callable[[Entry], Any]] = {
        **dict.fromkeys(("partition", "account", "qos", "launcher", "log_dir"), Entry.line),
        **dict.fromkeys(("nodes", "ntasks", "cpus_per_task", "merge_tasks", "max_requeues"), Entry.integer),
        "memory": _memory,
        "time": _duration,
        "warning": _duration,
        "array": _array,
        "requeue": Entry.flag,
        "modules": lambda entry: tuple(word for item in entry.items() for word in item.line().split()),
        "setup": lambda entry: tuple(item.text() for item in entry.items()),
        "directives": _directives,
    }
    keys = entry.mapping(readers)
    values = {key: readers[key](value) for key, value in keys.items() if not value.is_empty}
    values["array"], values["array_limit"] = values.get("array", (0, 0))
    slurm = Slurm(**values)
    if 0 < slurm.ntasks < slurm.nodes:
        raise keys["ntasks"].error(f"{slurm.ntasks} tasks cannot use {slurm.nodes} nodes; it counts all ranks")
    if slurm.merge_tasks and not slurm.array:
        raise keys["merge_tasks"].error("is for the merge after an array; add `array`, or remove it")
    if slurm.warning > 65535 or 0 < slurm.time <= slurm.warning:
        raise keys["warning"].error("must be shorter than `time` and than 18 hours; write it like 5m or 90s")
    return slurm


def slurm_seconds(text: str) -> int | None:
    """Parse a duration in one of Slurm's forms: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. Return None for any other."""
    match = re.fullmatch(r"(?:([0-9]{1,4})-)?([0-9]{1,7}(?::[0-9]{1,4}){0,2})", text)
    if not match:
        return None
    numbers = [int(number) for number in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(numbers) == 3 else (60, 1)
    return 86400 * int(match[1] or 0) + sum(n * unit for n, unit in zip(numbers, units, strict=False))


def _duration(entry: Entry) -> int:
    text = entry.line().lower()
    seconds = slurm_seconds(text)
    term = r"([0-9]{1,7}(?:\.[0-9]+)?) ?(days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s) ?"
    if seconds is None and re.fullmatch(f"(?:{term})+", text):
        seconds = math.ceil(sum(float(number) * _UNITS[unit[0]] for number, unit in re.findall(term, text)))
    if not seconds:
        raise entry.error(f"{text[:60]!r} is not a duration; write it like 1:30:00, 2-00:00:00 or 90m")
    return seconds


def _memory(entry: Entry) -> str:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?(?:([KMGT])(?:I?B)?)?", entry.line().upper())
    if not match or ("." in match[1] and not match[2]):
        raise entry.error(f"{entry.line()[:60]!r} is not a size; write the memory of a node like 4G or 500M")
    unit = match[2] or "M"
    if "." in match[1]:  # Slurm takes whole numbers only
        return f"{math.ceil(float(match[1]) * 1024 ** ('KMGT'.index(unit) - 1))}M"
    return f"{int(match[1])}{unit}"


def _array(entry: Entry) -> tuple[int, int]:
    match = re.fullmatch(r"(?:([0-9]{1,7})-)?([0-9]{1,7})(?:%([0-9]{1,7}))?", entry.line())
    tasks = int(match[2]) - (int(match[1]) - 1 if match[1] else 0) if match else 0
    if not match or tasks < 1:
        raise entry.error("expected a number of tasks like 8, or 8%2 to run two at a time, or a range like 0-7")
    return tasks, int(match[3] or 0)


def _directives(entry: Entry) -> tuple[tuple[str, str], ...]:
    """Read sbatch options with their values, from a list like [--constraint=fast] or from a mapping."""
    items = entry.items()
    if entry.is_mapping:
        items = []
        for key, child in entry.entries().items():
            bare = child.is_empty or canonical(child.line()) == "true"
            text = key.replace("_", "-") + ("" if bare else f"={child.line()}")
            items.append(Entry(Node(text, child.node.place), child.key))
    directives = []
    for item in items:
        match = re.fullmatch(r"(?:#SBATCH +)?-{0,2}([A-Za-z][A-Za-z-]*)(?:[= ] *(.*))?", item.line())
        if not match:
            raise item.error("expected one sbatch option, like --constraint=fast")
        name, value = match[1], match[2] or ""
        if name in _MANAGED:
            raise item.error(f"tflap sets this option; use the key slurm.{_MANAGED[name]} instead")
        if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
            value = value[1:-1]
        directives.append((("-" if len(name) == 1 else "--") + name, value))
    return tuple(directives)
