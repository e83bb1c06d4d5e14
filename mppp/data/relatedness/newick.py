"""A Newick parser that uses no recursion, so that a tree may be as deep as it likes."""

import math
import re
from typing import NamedTuple, NoReturn

from mppp.data.errors import InputError

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<mark>[(),;])
      | (?P<colon>:)\s*(?:\[[^\]]*\]\s*)*(?P<length>[^\s(),:;\[]*)
      | \[[^\]]*\]
      | (?P<quoted>'(?:[^']|'')*'|"[^"]*")
      | (?P<name>[^\s(),:;\['"][^(),:;\[]*)
      | (?P<stray>\S)
    )""",
    re.VERBOSE,
)


class Nodes(NamedTuple):
    """The nodes in the order in which they open, so that a parent comes before its children."""

    parents: list[int]
    lengths: list[float]
    names: list[str]


def parse(text: str) -> Nodes:
    """The nodes of the one tree in `text`. The root has parent −1, and length 0 unless one is written."""
    if text.lstrip()[:6].upper() == "#NEXUS":
        raise InputError("This is a NEXUS file. Save the tree in Newick format (in R, ape::write.tree).")
    if text.count("(") > text.count(":") + 10_000:
        raise InputError("The tree opens far more brackets than it has branch lengths. Check that this is the tree.")
    parents, lengths, names = [-1], [math.nan], [""]
    node, ended, closed = 0, False, False
    for token in _TOKEN.finditer(text.rstrip()):
        kind, mark = token.lastgroup, token["mark"]
        if kind is None:
            continue
        if ended:
            _fail(token, "there is more after the tree's closing semicolon. Keep one tree in the file")
        if mark is None and len(parents) == 1:
            _fail(token, 'a Newick tree starts with "(", as in ((a:1,b:1):1,c:2); Check that this is the tree')
        if mark == ";":
            ended = True
        elif mark is not None:
            if mark == "(" and (closed or names[node] or not math.isnan(lengths[node])):
                _fail(token, 'a comma is missing before "(", or a name with brackets needs quotes')
            if mark != "(" and node == 0:
                _fail(token, f'this "{mark}" is outside all brackets. Check the brackets')
            if mark != "(" and math.isnan(lengths[node]):
                branch = f'the branch to "{names[node]}"' if names[node] else "a branch"
                _fail(token, f"{branch} has no length. Every branch needs one, as in (a:1,b:1);")
            closed = mark == ")"
            if closed:
                node = parents[node]
            else:
                parents.append(node if mark == "(" else parents[node])
                lengths.append(math.nan)
                names.append("")
                node = len(parents) - 1
        elif kind == "stray":
            _fail(token, f"this {token[kind]} is never closed. Close it or remove it")
        elif not math.isnan(lengths[node]) or (kind != "length" and names[node]):
            _fail(token, "a comma is missing, or a name with punctuation needs quotes")
        elif kind == "length":
            lengths[node] = _length(token)
        else:
            names[node] = token[kind].rstrip() if kind == "name" else token[kind][1:-1].replace("''", "'")
    if len(parents) == 1:
        raise InputError("The tree is empty. Give Newick text, such as ((a:1,b:1):1,c:2);")
    if node != 0:
        raise InputError('The tree ends with a "(" still open. It may have been cut short; export it again.')
    lengths[0] = 0.0 if math.isnan(lengths[0]) else lengths[0]
    return Nodes(parents, lengths, names)


def _length(token: re.Match[str]) -> float:
    try:
        length = float(token["length"])
    except ValueError:
        length = math.nan
    if not math.isfinite(length):
        _fail(token, f'"{token["length"]}" is not a branch length. Give a number, or quote a name that has a colon')
    return length


def _fail(token: re.Match[str], problem: str) -> NoReturn:
    place = token.end() - len(token[0].lstrip())
    line, column = token.string.count("\n", 0, place) + 1, place - token.string.rfind("\n", 0, place)
    raise InputError(f"line {line}, character {column}: {problem}{'' if problem.endswith(';') else '.'}")
