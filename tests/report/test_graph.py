from hypothesis import given
from hypothesis import strategies as st

from invframe.report.graph import draw_lines


def test_lines_branch_cross_and_join():
    needs = {"a": [], "b": [], "c": [], "d": ["a", "c"], "e": ["d", "b"], "f": ["c", "e"]}
    assert [row.rstrip() for row in draw_lines(list(needs), needs)] == [
        "*",
        "│ *",
        "│ │ *",
        "*─│─┤",
        "*─╯ │",
        "*───╯",
    ]


@given(st.lists(st.sets(st.integers(0, 11), max_size=3), min_size=1, max_size=12))
def test_the_graph_can_be_read_back_from_its_drawing(sources):
    needs = {f"n{node}": [f"n{each}" for each in some if each < node] for node, some in enumerate(sources)}
    rows, owners, read = draw_lines(list(needs), needs), {}, {}
    for index, (name, row) in enumerate(zip(needs, rows, strict=True)):
        own = row.index("*")
        read[name] = {owners[column] for column, mark in enumerate(row) if mark in "├┤┼╰╯┴"}
        above = rows[index - 1][own] if index else " "
        if above in "│├┤┼" or (above == "*" and any(owners[own] in each for each in needs.values())):
            read[name].add(owners[own])
        owners[own] = name
    assert read == {name: set(each) for name, each in needs.items()}
