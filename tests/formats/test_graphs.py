import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoqify import StoqifyError, StoqifyWarning
from stoqify_plugins.formats.graphs import read_graph

WEIGHTED = 4, [(0, 1, 1.0), (1, 2, -0.5), (0, 3, 2.0)]
PLAIN = 4, [(0, 1, 1.0), (1, 2, 1.0), (0, 3, 1.0)]


@pytest.mark.parametrize(
    ("text", "graph"),
    [
        ("4 3 \n1 2 1\n2 3 -0.5\n1 4 2\n", WEIGHTED),
        ("6 3\n1 2 1\n2 3 -0.5\n1 4 2\n", (6, WEIGHTED[1])),
        ("4;3;\n1;2;1\n2;3;-0,5\n1;4;2\n", WEIGHTED),
        ("c a graph, with 4 vertices\nc\np edge 4 3\ne 1 2\ne 2 3\nE 1 4\n", PLAIN),
        ("p col 4 3\ne 1 2 1\ne 2 3 -.5\ne 1 4 2\n", WEIGHTED),
        ("1 2\n2 3\n1 4\n", PLAIN),
        ("0,1\n1,2\n0,3\n", PLAIN),
        ("0 1 1\n1 2 -0.5  # weak\n0 3 2\n", WEIGHTED),
        ("1.0e+00\t2.0e+00\t1\n2\t3\t(-0.5+0j)\n1\t4\t2\n", WEIGHTED),
        ("0 1 {}\n1 2 {}\n0 3 {}\n", PLAIN),
        ("0 1 {'weight': 1}\n1 2 {'weight': -0.5}\n0 3 {'weight': 2}\n", WEIGHTED),
        ("3 3\n1 2\n2 3\n1 3\n", (3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])),
        ("p edge 2 0\n", (2, [])),
    ],
)
def test_every_form_however_it_is_saved(text, graph, resaved):
    assert read_graph(resaved(text)) == graph


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2 1\n0 3 1\n",
        "Weight,from,to\n1,0,1\n1,1,2\n1,0,3\n",
        "source,target\n0,1\n1,2\n0,3\n",
        "My graph no. 2\np edge 4 3\ne 1 2\ne 2 3\ne 1 4\n",
        "0 1\n1 0\n1 2\n2 1\n0 3\n3 0",
    ],
)
def test_what_is_left_out_is_reported(text, saved):
    with pytest.warns(StoqifyWarning, match="line 1|both directions"):
        assert read_graph(saved(text)) == PLAIN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2 1\n2 x 1\n", "line 3 .*not a number"),
        ("1 x\n2 3\n", "line 1 .*not a number"),
        ("e x y\ne 2 3\n", "line 1"),
        ("1 2\n2\n", "line 2 .*two vertices"),
        ("1 2\n2 3.5\n", "line 2 .*whole number"),
        ("1 2\n-1 3\n", "line 2 .*whole number"),
        ("1 2\n3 3\n", "line 2 .*itself"),
        ("1 2\n2 3\n2 1\n", "line 3 .*also on line 1"),
        ("1,2,1\n2,,3\n", "line 2 .*empty"),
        ("1 2 1\n2 3 inf\n", "line 2 .*not finite"),
        ("3 3\n1 2 1\n2 3 1\n", "line 1 .*promises 3"),
        ("p edge 3 2\ne 1 2\ne 2 4\n", "line 3 .*out of range"),
        ("4 3\n1 2\n2 3\n1 4\n", "line 1 .*an edge, or a header"),
        ("1 2\n2 1000000000000\n", "line 2 .*limit"),
        ("p edge 1000000000000 0\n", "line 1 .*limit"),
        ("a b\nb c\n", "line 1"),
    ],
)
def test_faults_are_named(text, message, saved):
    with pytest.raises(StoqifyError, match=f"H.txt: .*{message}"):
        read_graph(saved(text))


@given(st.dictionaries(st.sampled_from(list(itertools.combinations(range(6), 2))), st.floats(-1e9, 1e9), min_size=1))
def test_random_graphs_are_read_back(saved, weights):
    edges = [(i, j, weight) for (i, j), weight in weights.items()]
    for header, mark in ((f"6 {len(edges)}", ""), (f"p edge 6 {len(edges)}", "e ")):
        text = "\n".join([header, *(f"{mark}{i + 1} {j + 1} {weight!r}" for i, j, weight in edges)])
        assert read_graph(saved(text)) == (6, edges)
