"""The text of a MATPOWER case as the values that it gives to the fields of `mpc`. Code is refused, never run."""

import re
from collections.abc import Iterator
from pathlib import Path

from schemas.errors import InputError
from tasks.wording import printable

READ_FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline")

# A quote after a name or a closing bracket transposes, and opens no text.
_TEXT = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_ASIDE = re.compile(rf"(?P<text>{_TEXT})|[%#].*|(?P<joined>\.\.\..*\n?)")
_BRACKET = re.compile(r"[\[\](){}]")
_BRACKET_OR_END = re.compile(r"[\[\](){};,\n]")
_ASSIGNMENT = re.compile(r"(?P<target>[^=]*[^=<>~!])=(?!=)\s*(?P<value>.*)", re.DOTALL)
_FIELD = re.compile(r"mpc\s*\.\s*(?P<name>\w+)(?P<part>.*)", re.DOTALL)
_MATRIX = re.compile(r"\[[^\[\]]*\]")
# What decides which lines run, or can change `mpc` without naming it.
_STEERING = re.compile(r"(if|for|parfor|while|do|switch|try|eval|evalc|evalin|assignin|load|run|source|clear)\b")
_HARMLESS = re.compile(r"(define_constants|end|endfunction)\Z|(disp|fprintf|warning)\b")
_ADVICE = "which is not run here. Load the case in MATPOWER and write it again with savecase"


def read_fields(path: Path, text: str) -> dict[str, str]:
    """What is written after `mpc.NAME =`, for each field. Only the READ_FIELDS are checked."""
    fields: dict[str, str] = {}
    for number, statement in enumerate(_statements(_without_comments(path, text))):
        if re.match(r"function\b", statement) and not number:
            continue
        if re.match(r"(function|return)\b", statement):
            break
        assignment = _ASSIGNMENT.fullmatch(statement)
        target = assignment["target"].strip() if assignment else ""
        field = _FIELD.fullmatch(target)
        if assignment and field:
            name, value = field["name"], assignment["value"]
            is_literal = name == "baseMVA" or _MATRIX.fullmatch(value)
            if name in READ_FIELDS and value.count("[") > value.count("]"):
                raise InputError(f"{path}: mpc.{name} is cut short")
            if name in READ_FIELDS and (field["part"] or name in fields or not is_literal):
                raise InputError(f"{path}: changes mpc.{name} with code, {_ADVICE}")
            fields[name] = value
        elif _may_change_the_case(statement, target, has_begun=bool(fields)):
            raise InputError(f"{path}: `{printable(' '.join(statement[:60].split()))}` is code, {_ADVICE}")
    return fields


def _may_change_the_case(statement: str, target: str, has_begun: bool) -> bool:
    """A bare name may be a script. Before the first field there is nothing to change, but lines can be skipped."""
    if steering := _STEERING.match(statement):
        return has_begun or steering[1] != "clear"
    if target:
        return has_begun and bool(re.search(r"\bmpc\b", target))
    return has_begun and not _HARMLESS.match(statement)


def _without_comments(path: Path, text: str) -> str:
    """Block comments nest, and each of their marks stands alone on its line. Quoted text keeps only its words."""
    lines, depth = [], 0
    for line in re.split(r"\r\n?|\n", text.removeprefix("\ufeff")):
        mark = line.strip()
        if mark in ("%{", "#{"):
            depth += 1
        elif depth:
            depth -= mark in ("%}", "#}")
        else:
            lines.append(line)
    if depth:
        raise InputError(f"{path}: a block comment opens with %{{ and never closes")
    return _ASIDE.sub(_plain, "\n".join(lines))


def _plain(aside: re.Match[str]) -> str:
    if aside["text"]:
        words = re.sub(r"[^\w ]", "", aside["text"])
        return f"'{words}'"
    return " " if aside["joined"] else ""


def _statements(text: str) -> Iterator[str]:
    begins, place, depth = 0, 0, 0
    while mark := (_BRACKET if depth else _BRACKET_OR_END).search(text, place):
        place = mark.end()
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth = max(depth - 1, 0)
        else:
            if statement := text[begins : mark.start()].strip():
                yield statement
            begins = place
    if statement := text[begins:].strip():
        yield statement
