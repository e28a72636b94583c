"""A token and a graph for real agents."""

from agents.schedules import weighted

TOKEN = {"MATCHCOVER_TOKEN": "one"}
ODD = "$(touch x) é'"


def house():
    edges = [("b", "a"), ("b", "Z"), ("Z", "10"), ("10", "a"), ("a", ODD), (ODD, "b"), ("9", "10")]
    return weighted(edges, **{"a": 30, "b": 20, "Z": 25, "10": 7, ODD: 11, "9": 1 << 70})
