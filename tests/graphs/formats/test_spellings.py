"""One name in two spellings, wherever nothing declares the vertices."""

import pytest
from format_support import edges, plain

SHAPES = ["{0},b\nb,c\nc,{1}\n", "{0}: b\nb: c\nc: {1}\n", '{{"{0}": ["b"], "c": ["b", "{1}"]}}']


@pytest.mark.parametrize("shape", SHAPES)
def test_an_accent_is_the_same_whole_or_in_pieces(load, shape):
    reading = load(shape.format("Zu\u0308rich", "Zürich"))
    assert plain(reading.graph).edges == edges("Zürich-b b-c c-Zürich")


@pytest.mark.parametrize("shape", SHAPES)
def test_other_twins_are_refused_unless_the_format_is_named(load, refusal, shape):
    text = shape.format("\uff41", "a")
    assert "spelt another way" in refusal(text)
    named = dict(zip(SHAPES, ("csv", "adjlist", "json"), strict=True))[shape]
    assert load(text, format=named).graph.vertex_count == 4


@pytest.mark.parametrize("shape", SHAPES)
def test_names_that_differ_in_case_are_pointed_out(load, shape):
    assert "'Oslo' and 'OSLO' are different vertices" in load(shape.format("Oslo", "OSLO")).summary


@pytest.mark.parametrize("around", ["```json\n{}```\n", "// exported today\n{}"])
def test_json_under_a_remark_is_still_json(load, around):
    lines = '{"from":"a","to":"b"}\n{"from":"b","to":"c"}\n'
    assert plain(load(around.format(lines)).graph).edges == edges("a-b b-c")


def test_lists_in_json_may_hold_any_text(load):
    assert list(load('{"a": ["b\u00a0c"]}').graph.names) == ["a", "b\u00a0c"]
