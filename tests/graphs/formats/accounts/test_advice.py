"""Where a message about an input names an option, giving that option works.

The last test reads the source, and fails for each piece of advice that no case here follows.
"""

import ast
import logging
import re
import shlex
from functools import cache
from pathlib import Path

import networkx
import pytest
from container_support import archive, workbook
from format_support import edges, plain
from typer.main import get_command

import matchcover
from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.cli.commands import app_for
from matchcover.graphs import paths
from matchcover.graphs.inputs import in_keywords
from matchcover.graphs.read_options import READ_OPTIONS, ReadOptions

PATH, RING = "a-b b-c", "1-2 2-3 3-4 4-1"
CABLES = "from,to\nsw1,sw2\nsw2,sw3\nsw3,sw4\n"
CABLED = "sw1-sw2 sw2-sw3 sw3-sw4"
NODES = '"nodes": ["a", "b", "c"]'
LINKS = '"edges": [["a", "b"], ["b", "c"]]'
MARKET = "%%MatrixMarket matrix coordinate "
COSTS = [["id", "cost"], ["a", 1], ["b", 2], ["c", 3]]
ENDS = [["from", "to"], ["a", "b"], ["b", "c"]]
GML = "graph [ node [ id 1 {} ] node [ id 2 cost 3 ] edge [ source 1 target 2 ] ]"


def case(given, files, advice):
    """`given` is what follows the command, the graph first. `files` are its content, or those of
    several files by name. `advice` maps each piece of it to the edges that it must lead to:

    --ends 1,2    just as the message has it
    --ends=1,2    the message names the option, and leaves the value to the user
    not --ends    the message says to leave that out
    """
    return given, files if isinstance(files, dict) else {given.split()[0]: files}, advice


CASES = [
    # The check on what came out.
    case(
        "g",
        CABLES + "sw1,NULL\n",
        {"--skip-incomplete": CABLED, "--keep-names": CABLED + " sw1-NULL"},
    ),
    case("g", CABLES + "sw1,\n", {"--skip-incomplete": CABLED}),
    case(
        "g",
        CABLES + "sw4.a.net,sw1\n",
        {"--drop-domain a.net": CABLED + " sw4-sw1", "--keep-names": CABLED + " sw4.a.net-sw1"},
    ),
    case("g", CABLES + "sw1,3/1/2024\n", {"--keep-names": CABLED + " sw1-3/1/2024"}),
    case("g", "from,to\n1,2.0\n2,3\n", {"--keep-names": "1-2.0 2-3"}),
    case("g", "from,to\n1.23457E+17,2\n", {"--keep-names": "1.23457E+17-2"}),
    case("g", "a a\nb b\nc c\n", {"--self-loops ignore": "", "--self-loops keep": "a b c"}),
    case("g", "a a\na b\nb b\n", {"--self-loops ignore": "a-b", "--self-loops keep": "a b a-b"}),
    case("g", "1 1 0\n1 1 0\n0 0 1\n", {"--self-loops keep": "0 1 2 0-1"}),
    case(
        "g",
        ",a,b,c,d\na,1,.2,.3,.4\nb,.2,1,.1,.6\nc,.3,.1,1,.7\nd,.4,.6,.7,1\n",
        {"--where 'value > 0.5'": "b-d c-d"},
    ),
    case(
        "g",
        "1,2,3,4,1\n2,3,4,1,3\n",
        {"--format edgeindex": RING + " 1-3", "--ends 1,2": "1-2 2-3"},
    ),
    case("g", "ann likes\nbob likes\ncat likes\n", {"--ends 1,2": "ann-likes bob-likes cat-likes"}),
    case("g --where 'km > 1'", "from,to,km\na,b,2\nb,c,3\nc,d,\n", {"--skip-incomplete": PATH}),
    # Options that can't apply.
    case("g --where 'x > 1'", "from,to,km\na,b,2\nb,c,1\n", {"--where='km > 1'": "a-b"}),
    case("g --where 'x > 1'", "a: b\nb: c\n", {"not --where": PATH}),
    case("g --where 'value > 1'", "p edge 2 1\ne 1 2\n", {"not --where": "1-2"}),
    case("g --where 'value > 1'", "*Vertices 2\n*Edgeslist\n1 2\n", {"not --where": "1-2"}),
    case(
        "g --where 'value > 1'",
        MARKET + "real skew-symmetric\n2 2 1\n2 1 5\n",
        {"not --where": "1-2"},
    ),
    case("g --ends from,too", CABLES, {"--ends=from,to": CABLED}),
    case("g --ends from", CABLES, {"--ends=from,to": CABLED}),
    case("g --ends from,1", CABLES, {"--ends=from,2": CABLED}),
    case("g --ends 1,2", "p edge 2 1\ne 1 2\n", {"not --ends": "1-2"}),
    case("g --ends 1,2", '{"a": ["b"], "b": ["c"], "c": []}', {"not --ends": PATH}),
    case("g --ends 1,2", f'{{{NODES}, "adjacency": [["b"], ["c"], []]}}', {"not --ends": PATH}),
    case(
        "g --ends 1,2",
        "topology:\n nodes: {a: , b: }\n links:\n - endpoints: [a, b]\n",
        {"not --ends": "a-b"},
    ),
    case("g --drop-domain a.net", f"{{{NODES}, {LINKS}}}", {"not --drop-domain": PATH}),
    case("g --format xlsx", CABLES, {"not --format": CABLED}),
    case("g --sheet Links", CABLES, {"not --sheet": CABLED}),
    *(
        case(f"g --format {name}", CABLES, {"--format=csv": CABLED})
        for name in ("dimacs", "graph6", "metis", "mtx", "matrix")
    ),
    case("g", "é a\n".encode() + "é b\n".encode("cp1252"), {"--encoding=cp1252": "Ã©-a é-b"}),
    case("g", "ж a\n".encode("cp1251"), {"--encoding=cp1251": "ж-a"}),
    # Which columns, and which rows.
    case(
        "g",
        "Host A,Host B,Router A,Router B\na,b,r1,r2\nb,c,r3,r1\n",
        {"--ends 'Host A,Host B'": PATH, "--ends 'Router A,Router B'": "r1-r2 r1-r3"},
    ),
    case("g", "id,town,fee\n1,a,2\n", {"--ends=id,town": "1-a"}),
    case(
        "w",
        {"w": "oslo,12\nbern,7\nriga,30\n", "g": "oslo bern\nbern riga\n"},
        {"--ends 1,2": "oslo-12 bern-7 riga-30", "g --weights=w": "oslo-bern bern-riga"},
    ),
    case(
        "g",
        "hero,comic\nthor,avengers\nhulk,avengers\nhulk,x\n",
        {
            "--header": "thor-avengers hulk-avengers hulk-x",
            "--no-header": "hero-comic thor-avengers hulk-avengers hulk-x",
        },
    ),
    case("g", "a,b\nfrom,to\nb,c\n", {"--no-header": PATH + " from-to"}),
    case(
        "g",
        "tea milk\n#cake jam\n",
        {"--comments": "tea-milk", "--no-comments": "tea-milk #cake-jam"},
    ),
    case("g", CABLES + "Total,Europe\n", {"--format edgelist": CABLED + " Total-Europe"}),
    case(
        "g",
        "from,to\na:eth0,b:eth0\nb:eth1,c:eth0\n",
        {"--format edgelist": "a:eth0-b:eth0 b:eth1-c:eth0"},
    ),
    case(
        "g",
        "0 1 2\n1 2\n2 3 4\n",
        {"--format adjlist": "0-1 0-2 1-2 2-3 2-4", "--ends 1,2": "0-1 1-2 2-3"},
    ),
    case("g", "a b c\nd e\n", {"--format adjlist": "a-b a-c d-e", "--ends=1,2": "a-b d-e"}),
    case("g", "90 80 70\n1 2\n2 3\n1 3\n", {"--header": "1-2 2-3 1-3"}),
    case("g", "4 4\n1 2\n2 3\n3 4\n4 1\n", {"--header": RING}),
    case(
        "g.graph", "4 4\n1 2\n2 3\n3 4\n4 1\n", {"--header": RING, "--format adjlist": RING + " 4"}
    ),
    case("g.adjlist", "a b {}\nb c {}\n", {"--format edgelist": PATH}),
    case("g", "a -> b [w=2]\nb -> c [w=3]\n", {"--ends=1,3": PATH}),
    case("g", ",a,b,c\nx,a,b,1\na,0,1,1\nb,1,0,0\nc,1,0,0\n", {"--ends=2,3": "a-b 0-1"}),
    case(
        "g", "0 1 0 1 1\n1 0 1 0 0\n0 1 1 0 0\n", {"--ends=1,2": "0-1", "--format edgeindex": "0-1"}
    ),
    case(
        "g.sif --format edgelist",
        "a pp b\nb pp c\n",
        {"not --format": PATH, "--ends 1,3": PATH, "--ends 1,2": "a-pp b-pp"},
    ),
    case("g.sif", "a pp b 2\nb pp c 3\n", {"--ends 1,3": PATH, "--format sif": PATH + " a-2 b-3"}),
    case("g.sif", "a b\nb c\n", {"--ends 1,2": PATH}),
    case(
        "g",
        "ann,bob,cat,dan,eve\nbob,cat,dan,eve,fay\n",
        {
            "--format edgeindex": "ann-bob bob-cat cat-dan dan-eve eve-fay",
            "--ends=1,2": "ann-bob bob-cat",
        },
    ),
    # JSON.
    case(
        "g",
        "[[1, 2, 3], [2, 3, 4]]",
        {"--format edgeindex": "1-2 2-3 3-4", "--ends 1,2": "1-2 2-3"},
    ),
    case(
        "g",
        "[[1, 3], [0, 2], [1, 3], [0, 2]]",
        {"--ends 1,2": "1-3 0-2", "--format adjlist": "0-1 1-2 2-3 3-0"},
    ),
    case("g", f'{{{NODES}, "edges": [["a", "b", 1, 2], ["b", "c", 1, 2]]}}', {"--ends=1,2": PATH}),
    case(
        "g",
        f'{{{NODES}, "edges": [["a", "b"], ["b", "c"], ["c", null]]}}',
        {"--skip-incomplete": PATH},
    ),
    case(
        "g",
        '[{"from": {"k": "a"}, "to": "b", "up": "a"}, {"from": "b", "to": "c", "up": "b"}]',
        {"--ends=up,to": PATH},
    ),
    # Sheets, archives and folders.
    case(
        "g",
        workbook(A=ENDS, B=[ENDS[0], ["c", "d"], ["d", "e"]]),
        {"--sheet A": PATH, "--sheet B": "c-d d-e"},
    ),
    case("g", workbook(A=[*ENDS, [], ["src", "dst"], ["c", "d"]]), {"--ends=src,dst": "c-d"}),
    case("g", workbook(A=[*ENDS, ["c", "#N/A"]]), {"--skip-incomplete": PATH}),
    case(
        "g",
        workbook(A=[["host", "p", "q", "km"], ["=1+1", "a", "b", 1], ["=1+2", "b", "c", 2]]),
        {"--ends p,q": PATH},
    ),
    case(
        "g",
        archive({"east.txt": "a b\nb c\n", "west.txt": "c d\nd e\n"}),
        {"--sheet east.txt,west.txt": PATH + " c-d d-e", "--sheet west.txt": "c-d d-e"},
    ),
    case(
        "d",
        {"d/1.csv": "this,that\na,b\n", "d/2.csv": "this,that\nb,c\n"},
        {"--header": PATH, "--no-header": PATH + " this-that"},
    ),
    case(
        "d",
        {"d/src=1/p.csv": "2,7\n", "d/src=2/p.csv": "3,8\n"},
        {"--ends src,1": "1-2 2-3", "--ends 1,2": "2-7 3-8"},
    ),
    case(
        "d",
        {"d/k=a/p.csv": "p,km\nb,1.5\n", "d/k=b/p.csv": "p,km\nc,2.5\n"},
        {"--ends p,k": PATH, "--ends 1,2": "b-1.5 c-2.5"},
    ),
    case(
        "d",
        {"d/1.txt": "2 1\n2\n1\n".replace("\n2\n1", "\n2 3\n1 4"), "d/2.graph": "3 4\n"},
        {"--format edgelist": RING},
    ),
    case(
        "d",
        {"d/edges.txt": "a b\nb c\n", "d/weights.txt": "a 1\nb 2\nc 3\n"},
        {"--weights=d/weights.txt": PATH},
    ),
    # Link values.
    case("g --link-values load", "from,to,km\na,b,2\nb,c,1\n", {"--link-values=km": PATH}),
    case("g --link-values to", "from,to,km\na,b,2\nb,c,1\n", {"--link-values=km": PATH}),
    case("g --link-values km", "a: b\nb: c\n", {"not --link-values": PATH}),
    case(
        "d --link-values km",
        {"d/part-0.arrow": "", "g": "from,to,km\na,b,2\nb,c,1\n"},
        {"g --link-values=km": PATH},
    ),
    # Weights.
    case(
        "g --weight-rule unit --weights w",
        {"g": "a b\n", "w": "a,1\nb,2\n"},
        {"not --weights": "a-b"},
    ),
    case("g", GML.format("cost 2"), {"--weight-attr=cost": "1-2"}),
    case("g --weight-attr price", GML.format("cost 2"), {"--weight-attr=cost": "1-2"}),
    case("g", GML.format("weight 2"), {"--weight-rule=unit": "1-2"}),
    case(
        "g --weight-attr cost",
        {"g": "a b\nb c\n", "w": "id,cost\na,1\nb,2\nc,3\n"},
        {"--weights=w": PATH, "not --weight-attr --weight-rule=unit": PATH},
    ),
    case(
        "g --weights w",
        {"g": "a b\nb c\n", "w": "id,p,q\na,1,2\nb,2,3\nc,3,4\n"},
        {"--weight-attr=q": PATH},
    ),
    case(
        "g --weights g",
        {"g": "source,target\na,b\nb,c\n", "w": "a,1\nb,2\nc,3\n"},
        {"--weights=w": PATH},
    ),
    case(
        "g --weights w",
        {"g": "a b\nb c\n", "w": workbook(A=COSTS, B=COSTS)},
        {"--weights-sheet A": PATH, "--weights-sheet B": PATH},
    ),
    case("g --weights-sheet A", {"g": "a b\nb c\n", "w": workbook(A=COSTS)}, {"--weights=w": PATH}),
    case(
        "g --weight-rule unit --weight-attr cost",
        GML.format("cost 2"),
        {"not --weight-rule": "1-2"},
    ),
    case(
        "g",
        f'{{{NODES}, {LINKS}, "costs": [1, 2, 3]}}',
        {"--weight-attr costs": PATH, "--weight-rule unit": PATH},
    ),
    case(
        "g",
        {"g": f'{{{NODES}, {LINKS}, "weights": [1]}}', "w": "a,1\nb,2\nc,3\n"},
        {"--weights=w": PATH, "--weight-rule=unit": PATH},
    ),
]

# The same for objects, with the keywords that are given.
UNKNOWN = [{"from": {"id": 1}, "to": {"id": 2}, "a": 1, "b": 2, "c": 1, "d": 3}]
OBJECT_CASES = [
    (networkx.path_graph(2), {"where": "x > 1"}, "not --where", {}, {0, 1}),
    (networkx.path_graph(2), {"link_values": "km"}, "not --link-values", {}, {0, 1}),
    (UNKNOWN, {}, "--ends", {"ends": "a+b,c+d"}, {(1, 2), (1, 3)}),
    ([{"7": 8, "8": 9}], {}, "--ends 1,2", {"ends": "1,2"}, {8, 9}),
]

OPTION = re.compile(
    rf"(?<![\w-])--(?:no-)?({'|'.join(x.flag[2:] for x in READ_OPTIONS.values())})(?![\w-])"
)


@cache
def command():
    return get_command(app_for("inspect")).commands["inspect"]


def attempt(words):
    """All that the command says that names an option, and the graph unless it is refused."""
    given = command().make_context("inspect", list(words)).params
    given = {key: value for key, value in given.items() if value != ()}
    try:
        graph, outline = paths.outlined(
            given["graph"], ReadOptions.from_keywords(given), Progress()
        )
    except InputError as error:
        return [str(error)], None
    said = [outline.refusal, *outline.warnings, *outline.notes, outline.weights]
    return list(filter(OPTION.search, said)), None if outline.refusal else graph


def first_attempt(case, folder, monkeypatch):
    given, files, _ = case
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    monkeypatch.chdir(folder)
    return attempt(shlex.split(given))[0]


def followed(given, advice):
    """The words of a command that takes the advice, and what the message must have said."""
    words, new = shlex.split(given), shlex.split(advice)
    if new[0] == "not":
        at = words.index(new[1])
        return words[:at] + words[at + 2 :] + new[2:], new[-1].partition("=")[0]
    flag = next(word for word in new if word.startswith("--")).partition("=")[0]
    if flag in words:
        del words[words.index(flag) : words.index(flag) + 2]
    return new if new[0] == "g" else words + new, flag if f"{flag}=" in advice else advice


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case[2]))
def test_following_the_advice_gives_the_graph(case, tmp_path, monkeypatch):
    said = first_attempt(case, tmp_path, monkeypatch)
    for advice, expected in case[2].items():
        words, quoted = followed(case[0], advice)
        assert any(quoted in text for text in said), (advice, said)
        still_said, graph = attempt(words)
        assert graph is not None, (advice, still_said)
        assert plain(graph).edges == edges(expected), advice
        assert not any(quoted in text for text in set(said) & set(still_said)), advice


def said_of_object(G, keywords, caplog):
    with caplog.at_level(logging.WARNING, "matchcover"):
        try:
            matchcover.min_weighted_vertex_cover(G, **keywords)
        except InputError as error:
            return [str(error)]
    return caplog.messages


@pytest.mark.parametrize(("G", "given", "advice", "keywords", "vertices"), OBJECT_CASES)
def test_advice_about_an_object_works_as_a_keyword(G, given, advice, keywords, vertices, caplog):
    assert in_keywords(advice.removeprefix("not ")) in said_of_object(G, given, caplog)[0]
    caplog.clear()
    assert set(matchcover.solve(G, refine="exact", **keywords).to_frame().index) == vertices
    assert not caplog.messages


def advice_in_the_source():
    """Each literal string under graphs/ that names a reading option, but for docs and help."""
    for path in sorted(Path(paths.__file__).parent.rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        helps = [x for x in nodes if isinstance(x, ast.Call) and ast.unparse(x.func) == "option"]
        unsaid = {x.value for x in nodes if isinstance(x, ast.Expr)}.union(*(x.args for x in helps))
        for node in nodes:
            text = node.value if isinstance(node, ast.Constant) and node not in unsaid else None
            if isinstance(text, str) and OPTION.search(text):
                yield f"{path.name}:{node.lineno}", text


def test_every_piece_of_advice_is_followed_above(tmp_path, monkeypatch, caplog):
    tried = [
        (said, " ".join([case[0], *case[2]]))
        for at, case in enumerate(CASES)
        for said in first_attempt(case, tmp_path / str(at), monkeypatch)
    ]
    of_objects = [(said_of_object(*case[:2], caplog)[-1], case[2]) for case in OBJECT_CASES]
    untried = []
    for place, text in (found := list(advice_in_the_source())):
        taken = " ".join(advice for said, advice in tried if text in said)
        taken += " ".join(
            advice for said, advice in of_objects if in_keywords(text).rstrip() in said
        )
        flags = {each[0] for each in OPTION.finditer(text)}
        untried += [(place, flag) for flag in flags - {each[0] for each in OPTION.finditer(taken)}]
    assert len(found) > 50
    assert not untried, "\n".join(map(str, untried))
