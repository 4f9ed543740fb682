"""Drawing the graph as text: a row for each node, below all that it needs, joined to them by lines."""

from collections.abc import Iterator, Mapping, Sequence

from invframe.core.contracts import DataPart
from invframe.core.fields import Space
from invframe.graph.graph import GatherContext
from invframe.graph.wiring import Node
from invframe.objective.terms import Term
from invframe.unknowns.unknown import Unknown

LEGEND = "○ data  ◆ unknown  ● operator  ■ term"

# The character that joins the directions up, down, left and right.
_JOINTS = {"": " ", "ud": "│", "lr": "─", "udr": "├", "udl": "┤", "ur": "╰", "ul": "╯", "ulr": "┴"}


def graph_rows(context: GatherContext, terms: Mapping[str, Term]) -> list[list[str]]:
    """Return for each node and term its lines and name, what it is, and its unit and axes for this gather."""
    wiring = context.graph.wiring
    needs: dict[str, Sequence[str]] = {name: wiring.needs(name) for name in wiring.nodes}
    ends = {f" {name}": term for name, term in terms.items()}  # a term may share its name with a node
    needs |= {name: [term.node] for name, term in ends.items()}
    order = _in_order(needs, [*ends, *wiring.nodes])
    rows = []
    for name, lines in zip(order, draw_lines(order, needs), strict=True):
        if term := ends.get(name):
            norm = "" if term.role == "equality" else f", {term.norm.use}, weight {term.weight:g}"
            rows.append([lines.replace("*", "■") + name, term.role + norm, ""])
        else:
            mark, what = _describe(wiring.nodes[name])
            rows.append([f"{lines.replace('*', mark)} {name}", what, _space(context.space(name))])
    return rows


def _describe(node: Node) -> tuple[str, str]:
    if isinstance(node.part, Unknown):
        return "◆", "unknown" + (f", {node.part.parameterization.use}" if node.part.parameterization else "")
    if isinstance(node.part, DataPart):
        return "○", node.part.use
    return "●", node.part.use


def _space(space: Space) -> str:
    return str(space) + ("" if space.unit in ("", "1") else f" in {space.unit}")


def _in_order(needs: Mapping[str, Sequence[str]], roots: Sequence[str]) -> list[str]:
    """Return the names, each as soon after all it needs as it can be, which keeps the lines short."""
    placed: dict[str, None] = {}

    def place(name: str) -> None:
        if name not in placed:
            for source in needs[name]:
                place(source)
            placed[name] = None

    for root in roots:
        place(root)
    return list(placed)


def draw_lines(order: Sequence[str], needs: Mapping[str, Sequence[str]]) -> list[str]:
    """Return rows of equal width with a * for each name. A line runs down from it to the last row that needs it."""
    rows = list(_rows(order, needs))
    width = max(map(len, rows), default=0)
    return [row.ljust(width) for row in rows]


def _rows(order: Sequence[str], needs: Mapping[str, Sequence[str]]) -> Iterator[str]:
    last_use = {source: name for name in order for source in needs[name]}
    lanes: list[str | None] = []
    for name in order:
        taken = [lanes.index(source) for source in needs[name]]
        above, lanes = [*lanes, None], [*(None if lane and last_use[lane] == name else lane for lane in lanes), None]
        own = min((lane for lane in taken if lanes[lane] is None), default=lanes.index(None))
        first, last = min(own, *taken, own), max(own, *taken, own)
        row = ""
        for lane, (upper, lower) in enumerate(zip(above, lanes, strict=True)):
            sides = "l" * (first < lane <= last) + "r" * (first <= lane < last)
            joint = "u" * bool(upper) + "d" * bool(lower) + sides * (lane in taken or not upper)
            row += ("*" if lane == own else _JOINTS.get(joint, "┼")) + ("─" if "r" in sides else " ")
        lanes[own] = name if name in last_use else None
        while lanes and lanes[-1] is None:
            lanes.pop()
        yield row.rstrip()
