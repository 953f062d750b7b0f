"""Hints for text that is not a formula: what is wrong with it, and what to type instead."""

import re
from collections.abc import Callable

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:/\d+)?"
_WORD = r"(?:and|or|not|if|else)\b"
_IMPLIED = re.compile(rf"((?<![\w.])[\d.]+(?![eEdD][-+]?\d)|\)) ?(?=[^\W\d]|\()(?!{_WORD})")
_BRACKETED = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_OPERAND = rf"(?:(?:[\d.]+(?:[eEdD][-+]?\d+)?)|(?!{_WORD})(?:[^\W\d]\w*(?:{_BRACKETED})?)|{_BRACKETED})"
_GAP = "\0"  # marks where a * is left out
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def diagnosis(text: str, reads: Callable[[str], bool]) -> str:
    """Describe the fault, or return nothing if it is of no known kind. A rewriting is offered only if it `reads`."""
    if span := re.fullmatch(rf"({_NUMBER}) ?: ?(?:({_NUMBER}) ?: ?)?({_NUMBER})", text):
        return f"write a range as {{start: {span[1]}, stop: {span[3]}, step: {span[2] or 1}}}"
    if span := re.fullmatch(rf"(?:np\.)?linspace\( ?({_NUMBER}), ?({_NUMBER}), ?(\d+) ?\)", text):
        return f"write a range as {{start: {span[1]}, stop: {span[2]}, num: {span[3]}}}"
    if re.fullmatch(rf"{_NUMBER}(?:[ ;]+{_NUMBER})+", text):
        return f"a list takes commas; write [{', '.join(re.split('[ ;]+', text))}]"
    rewritings = {
        "bars are not read as an absolute value": [re.sub(r"(?<!\|)\|([^|]+)\|(?!\|)", r"abs(\1)", text)],
        "a product needs its *": _as_products(text),
        "a root is written with sqrt": _as_roots(text),
        "only round brackets group": [text.translate(str.maketrans("[]{}", "()()"))],
        "a comparison is ==, <= or >=": [
            re.sub(r"(?<![<>=!~])=(?![=<>])", "==", text).replace("=<", "<=").replace("=>", ">=")
        ],
    }
    if named := re.fullmatch(r"\w+(?:\([\w, ]*\))? ?= ?(.+)", text):
        rewritings = {"give only what follows the =": [named[1]]} | rewritings
    for cause, readings in rewritings.items():
        if text not in readings and all(map(reads, readings)):
            offered = " or ".join(dict.fromkeys(readings))
            return f"{cause}; write {offered}" if len(offered) < 400 else cause
    return _unbalanced(text) or _dangling(text)


def _as_products(text: str) -> list[str]:
    """The readings of factors that stand side by side. After / or ^, as in 1/2s, they may be meant as one group."""
    marked = _IMPLIED.sub(rf"\1{_GAP}", text)
    factor = rf"{_OPERAND}(?:(?:\^|\*\*)-?{_OPERAND})?"
    run = rf"(-?{factor}(?:{_GAP}{factor})+)"
    below = re.sub(rf"(/ ?){run}", r"\1(\2)", marked)
    grouped = re.sub(rf"(\^ ?|\*\* ?){run}", r"\1(\2)", marked) if below == marked else below
    return [reading.replace(_GAP, "*") for reading in (grouped, marked)]


def _as_roots(text: str) -> list[str]:
    """The readings of √ without brackets: the root of the next operand, or of all up to the next closing bracket."""
    bracketed = re.sub(r"√ ?(?=\()", "sqrt", re.sub(r"(?<=[\w)]) ?√", "*√", text))
    rests = _OPERAND, rf"(?:[^()<>=,]|{_BRACKETED})+(?<! )"
    return [re.sub(rf"√ ?({rest})", r"sqrt(\1)", bracketed) for rest in rests]


def _near(text: str, place: int) -> str:
    return f"at character {place + 1}, in {text[max(0, place - 8) : place + 10]!r}"


def _unbalanced(text: str) -> str:
    opened: list[int] = []
    for place, character in enumerate(text):
        if character in _CLOSERS:
            opened.append(place)
        elif character in _CLOSERS.values() and (not opened or _CLOSERS[text[opened.pop()]] != character):
            return f"the {character} {_near(text, place)}, closes nothing; remove it, or add its partner"
    if opened:
        return f"the {text[opened[-1]]} {_near(text, opened[-1])}, is never closed; add {_CLOSERS[text[opened[-1]]]}"
    return ""


def _dangling(text: str) -> str:
    if stray := re.search(r"[^\w\s.,+\-*/%^()<>=!~&|−–×·≤≥⁺⁻]", text):
        return f"the {stray[0]} {_near(text, stray.start())}, is not part of arithmetic; spell out what it means"
    if bare := re.search(r"[-+*/^<>](?= ?(?:$|[),/^]))|(?<=[-+/^(]) ?\*|^[*/^]", text):
        return f"the {bare[0].strip()} {_near(text, bare.end() - 1)}, lacks a value on one side; add one, or remove it"
    if gap := re.search(rf"\b(?!{_WORD})[\w.]+ (?!{_WORD})(?=\w)", text):
        return f"an operator is missing {_near(text, gap.end() - 1)}; add one, like *"
    return ""
