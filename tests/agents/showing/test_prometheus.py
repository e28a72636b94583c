"""The alert rules, in promtool and in a real Prometheus that scrapes real agents."""

import json
import shutil
import subprocess
import urllib.parse
import urllib.request

import networkx
import pytest
import yaml
from docker_support import ROOT, wait_until

from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process

pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="prometheus or promtool is not installed",
)

RULES = ROOT / "deploy/prometheus/alerts.yml"
WELL = {
    "up": "1x30",
    "matchcover_bare_links": "0x30",
    "matchcover_monitor_failing": "0x30",
    "matchcover_settled": "1x30",
    "matchcover_stuck": "0x30",
    "matchcover_events_total": "7x30",
}


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_promtool_accepts_the_rules():
    promtool("check", "rules", "--lint-fatal", RULES)


@pytest.mark.parametrize(
    ("changes", "alert"),
    [
        ({}, None),
        ({"matchcover_bare_links": "0x20 2x9"}, "BareLink"),
        ({"matchcover_bare_links": "0x29 2"}, None),
        ({"matchcover_monitor_failing": "0x20 1x9"}, "MonitorFailing"),
        ({"matchcover_monitor_failing": "0x28 1 1"}, None),
        ({"matchcover_events_total": "0+1x30"}, "MonitorFailing"),
        ({"matchcover_events_total": "0x24 1x5"}, None),
        (
            {"matchcover_events_total": "0+1x30", "matchcover_monitor_failing": "0x28 1 0"},
            "MonitorFailing",
        ),
        ({"matchcover_settled": "1x20 0x9"}, "AgentUnsettled"),
        ({"matchcover_settled": "1x26 0x3"}, None),
        ({"up": "1x20 0x9"}, "AgentDown"),
        ({"up": "1x28 0 0"}, None),
        ({"matchcover_stuck": "0x20 1x9"}, "AgentDown"),
    ],
)
def test_a_lasting_fault_fires_its_alert_and_no_other(tmp_path, changes, alert):
    """The series have a value for each minute, and the alerts are those at minute 30."""
    series = [{"series": 'up{job="other"}', "values": "0x30"}]
    for name, values in (WELL | changes).items():
        kind = ',kind="check_failed"' * name.endswith("_total")
        series.append(
            {"series": f'{name}{{job="matchcover",instance="a"{kind}}}', "values": values}
        )
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "30m",
        "exp_samples": [{"labels": f'{{alertname="Matchcover{alert}"}}', "value": 1}] * bool(alert),
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    promtool("test", "rules", tmp_path / "test.yml")


def start_prometheus(stack, folder, targets):
    """Returns a function that gives a query's values, by the agents' names."""
    jobs = [{"targets": [address], "labels": {"agent": name}} for name, address in targets.items()]
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(RULES)],
        "scrape_configs": [{"job_name": "matchcover", "static_configs": jobs}],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{reserve_port(stack)}"
    command = ["prometheus", f"--config.file={folder}/prometheus.yml"]
    command += [f"--storage.tsdb.path={folder}/data", f"--web.listen-address={address}"]
    program = Process(command, {}, folder / "prometheus.log")
    stack.callback(program.kill)
    program.expect("Server is ready")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(text):
        with opener.open(f"http://{address}/api/v1/query?query={urllib.parse.quote(text)}") as got:
            found = json.load(got)["data"]["result"]
        return {each["metric"]["agent"]: float(each["value"][1]) for each in found}

    return query


def test_prometheus_sees_a_monitor_fail_and_a_link_go_bare(launch, stack, tmp_path):
    broken = tmp_path / "broken"
    works = f"[ ! -e {broken}-$MATCHCOVER_NAME ]"
    flags = [f"--check={works}", "--check-interval=0.2"]
    agents = launch(networkx.path_graph("abc"), on_change=works, flags=flags)
    targets = {name: f"127.0.0.1:{reserve_port(stack)}" for name in "abc"}
    for name, address in targets.items():
        agents.kill(name)
        agents.start(name, flags=[f"--metrics={address}", *["--role=forbidden"] * (name == "a")])
    query = start_prometheus(stack, tmp_path, targets)

    def alerted(alert):
        return set(query(f'ALERTS{{alertname="Matchcover{alert}"}}'))

    def all_is_well():
        return query("matchcover_inside") == {"a": 0, "b": 1, "c": 0} and not query("ALERTS")

    wait_until(all_is_well)
    assert query("matchcover_links") == {"a": 1, "b": 2, "c": 1}

    broken.with_name("broken-b").touch()  # c can take over one link, but a can't take the other.
    wait_until(lambda: alerted("MonitorFailing") == {"b"} and alerted("BareLink") == {"a", "b"})
    wait_until(lambda: query("matchcover_inside") == {"a": 0, "b": 0, "c": 1})
    assert query('matchcover_events_total{kind="check_failed"}')["b"] >= 1

    broken.with_name("broken-b").unlink()
    wait_until(lambda: query("matchcover_inside")["b"] and not alerted("BareLink"))
    agents.kill("c")
    wait_until(lambda: alerted("AgentDown") == {"c"})
