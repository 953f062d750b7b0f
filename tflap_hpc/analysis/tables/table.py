"""A table as cells of text."""

from typing import NamedTuple

from ...equations.answer import Status

MARKS: dict[str, str] = {Status.FAILED: "failed", Status.NOT_CONVERGED: "unconverged", Status.PENDING: "pending"}


class Table(NamedTuple):
    title: str
    header: list[str]
    blocks: list[list[list[str]]]  # rows, in blocks that a rule separates
    notes: list[str]
    keys: int = 2  # the first columns, which say what a row is


class Footnotes(dict[str, str]):
    """The footnotes of a table. Each note gets its mark the first time that it is looked up."""

    def __missing__(self, note: str) -> str:
        return self.setdefault(note, f"[{len(self) + 1}]")

    def lines(self) -> list[str]:
        return [f"{mark} {note}" for note, mark in self.items()]
