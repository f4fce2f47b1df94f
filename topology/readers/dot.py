"""Graphviz DOT. Nodes go by their ids, since labels there are decoration."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.text import line_at

_TOKEN = re.compile(
    r"""\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*
    |"(?P<quoted>(?:[^"\\]|\\.)*+)"
    |<(?P<markup>(?:[^<>]|<[^<>]*>)*+)>
    |(?P<word>-?[\w.\x80-\U0010ffff]+)
    |(?P<mark>--|->|.)""",
    re.DOTALL | re.VERBOSE,
)
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}


class _Token(NamedTuple):
    """A word or a mark, and where it stands."""

    kind: str  # "name", "end", a keyword or a punctuation mark
    text: str
    position: int


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        if group := found.lastgroup:
            value = found[group].replace("\\\n", "").replace('\\"', '"')
            literal = group == "mark" or (group == "word" and value.lower() in _KEYWORDS)
            yield _Token(value.lower() if literal else "name", value, found.start())
    while True:
        yield _Token("end", "the end of the file", len(text))


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.builder = GraphBuilder()
        self.seen: set[tuple[str, ...]] | None = None  # only a strict graph ignores repeats

    def accept(self, *kinds: str) -> bool:
        if self.next.kind not in kinds:
            return False
        self.next = next(self.tokens)
        return True

    def expect(self, *kinds: str) -> str:
        token = self.next
        if not self.accept(*kinds):
            line = line_at(self.text, token.position)
            raise InputError(f"line {line}: expected {' or '.join(kinds)}, not {token.text[:40]!r}")
        return token.text

    def name(self) -> str:
        text = self.expect("name")
        while self.accept("+"):
            text += self.expect("name")
        return text

    def graph(self) -> Graph:
        if self.accept("strict"):
            self.seen = set()
        self.builder.directed = self.expect("graph", "digraph").lower() == "digraph"
        self.accept("name")
        self.block({}, 1)
        self.accept(";")
        self.expect("end")
        return self.builder.finish(declared_only=False, use_labels=False)

    def attributes(self) -> dict[str, str]:
        found = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name()
                found[key] = self.name() if self.accept("=") else "true"
                self.accept(",", ";")
        return found

    def block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Read { … }, and return the nodes inside."""
        limits.require_shallow(depth)
        self.expect("{")
        inside: dict[str, None] = {}
        while not self.accept("}"):
            if self.accept("edge"):
                defaults = defaults | self.attributes()
            elif self.accept("node", "graph"):
                self.attributes()
            elif not self.accept(";"):
                inside |= dict.fromkeys(self.statement(defaults, depth))
        return list(inside)

    def statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        chain = [self.operand(defaults, depth)]
        while self.accept("--", "->"):
            chain.append(self.operand(defaults, depth))
        attributes = self.attributes()
        for node in chain[0] if len(chain) == 1 else []:
            self.builder.describe(node, attributes)
        for tails, heads in pairwise(chain):
            limits.require_size(0, len(tails) * len(heads))
            for ends in product(tails, heads):
                if self.seen is not None:
                    key = ends if self.builder.directed else tuple(sorted(ends))
                    if key in self.seen:
                        continue
                    self.seen.add(key)
                self.builder.join(*ends, defaults | attributes)
        return [node for nodes in chain for node in nodes]

    def operand(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self.accept("subgraph"):
            self.accept("name")
        if self.next.kind == "{":
            return self.block(defaults, depth + 1)
        nodes: list[str] = []
        while not nodes or self.accept(","):
            nodes.append(self.name())
            if self.accept("="):  # a setting of the graph, not a node
                self.name()
                return []
            self.builder.mention(nodes[-1])
            while self.accept(":"):  # a port
                self.name()
        return nodes


def read_dot(text: str) -> Graph:
    return _Parser(text).graph()
