"""Replies of web APIs: envelopes, pages and nested records."""

import json

import pytest
from format_support import LINKS, NETWORK, edges, plain


def interface(device, number=0):
    return {"id": number, "name": f"eth{number % 3}", "device": {"id": 7, "name": device}}


def side(*devices):
    return [{"object_id": n, "object": interface(name, n)} for n, name in enumerate(devices)]


def cable(a, b, status="connected"):
    state = {"value": status, "label": status.title()}
    return {"a_terminations": a, "b_terminations": b, "status": state, "tags": []}


def page(records, **about):
    return {"count": len(records), "next": None, "previous": None, "results": records} | about


CABLES = [cable(side(v), side(u)) for v, u in LINKS]
OLDER = [
    {"id": n, "termination_a": interface(v, n), "termination_b": interface(u, n + 1)}
    for n, (v, u) in enumerate(LINKS)
]
FLAT = [{"source": v, "target": u} for v, u in LINKS]
PORTS = [{"source": {"name": "eth0", "node": v}, "target": interface(u)} for v, u in LINKS]
WHOLE = {
    "cables": page(CABLES),
    "older cables": page(OLDER),
    "links between interfaces": {"links": PORTS},
    "objects without names": {
        "items": [{"local": {"host": v}, "remote": {"host": u}} for v, u in LINKS]
    },
    "named objects": [
        {"source": {"id": 1, "name": v}, "target": {"id": 2, "name": u}} for v, u in LINKS
    ],
    "pairs": {"status": "ok", "next": None, "data": LINKS},
    "GraphQL": {"data": {"cable_list": CABLES}},
    "Relay": {
        "data": {
            "cables": {"edges": [{"node": x} for x in FLAT], "pageInfo": {"hasNextPage": False}}
        }
    },
    "JSON:API": {"data": [{"attributes": x} for x in FLAT], "links": {"self": "/1", "next": None}},
    "records with links": {"value": [x | {"links": [{"href": "/1"}]} for x in FLAT]},
    "records that hold records": [x | {"items": [{"a": 1, "b": 2}]} for x in FLAT],
    "pages": [page(CABLES[:5], count=8, next="/2"), page(CABLES[5:], count=8)],
    "pages of links": [{"next": "/2", "links": FLAT[:5]}, {"links": FLAT[5:]}],
}


@pytest.mark.parametrize("case", WHOLE)
def test_a_whole_reply_gives_its_graph(load, case):
    reading = load(json.dumps(WHOLE[case]))
    assert (plain(reading.graph).edges, reading.warnings) == (NETWORK, [])


@pytest.mark.parametrize(
    ("document", "said"),
    [
        (page(FLAT, next="/2"), "'next' is set"),
        (page(FLAT, count=20), "8 records, but 'count' is 20"),
        ({"value": FLAT, "@odata.nextLink": "/2"}, "'@odata.nextLink'"),
        ({"data": FLAT, "meta": {"pagination": {"total_pages": 3}}}, "'total_pages' is 3"),
        ({"links": FLAT, "has_more": True}, "'has_more'"),
        ([page(FLAT[:4], next="/2"), page(FLAT[4:], next="/3")], "'next'"),
    ],
    ids=range(6),
)
def test_a_part_is_warned_of(load, document, said):
    [warning] = load(json.dumps(document)).warnings
    assert said in warning and "one page of several" in warning


@pytest.mark.parametrize("where", ["status = connected", "status.label != Planned"])
def test_where_reaches_into_records(load, where):
    cables = [*CABLES, cable(side("oslo1"), side("spare"), "planned")]
    graph = load(json.dumps(page(cables)), where=where).graph
    assert plain(graph).edges == NETWORK and "spare" in graph.names


def test_ends_reach_into_records(load):
    ends = "a_terminations.object.device.name,b_terminations.object.name"
    graph = load(json.dumps(page(CABLES[:3])), ends=ends).graph
    assert plain(graph).edges == edges("oslo1-eth0 bern2-eth0")


def test_a_cable_with_no_termination_or_several(load, refusal):
    def with_far(*devices):
        return json.dumps(page([*CABLES, cable(side("oslo1"), side(*devices))]))

    assert "in 'results', item 9" in refusal(with_far())
    assert plain(load(with_far(), skip_incomplete=True).graph).edges == NETWORK
    assert plain(load(with_far("x", "x")).graph).edges == NETWORK | edges("oslo1-x")
    assert "a list of several" in refusal(with_far("x", "y"), skip_incomplete=True)


@pytest.mark.parametrize(
    ("device", "said"), [({"id": 3}, "no name"), ({"name": ""}, "which has two ends")]
)
def test_a_device_without_its_name(refusal, device, said):
    cables = [*CABLES[:3], cable(side("oslo1"), [{"object": {"device": device}}])]
    assert said in refusal(json.dumps(page(cables)))


@pytest.mark.parametrize("results", [[], ["a", "b"]])
def test_an_envelope_is_no_list_of_neighbours(refusal, results):
    assert "in 'results'" in refusal(json.dumps({"next": None, "results": results}))


def test_a_vertex_may_be_called_data(load):
    assert plain(load('{"data": ["next"], "next": null}').graph).edges == edges("data-next")


def test_unclear_ends_are_refused_with_the_key_and_the_columns(refusal):
    records = [{"id": n, "usage": {"cost": n / 3}} for n in range(5)]
    said = refusal(json.dumps(page(records)))
    assert all(word in said for word in ("'results'", "'usage.cost'", "--ends"))
