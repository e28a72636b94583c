# Alerts for agents that run with --metrics. List this file under `rule_files`, and scrape the
# agents in a job named matchcover.
groups:
  - name: matchcover
    rules:
      - alert: MatchcoverBareLink
        expr: matchcover_bare_links > 0
        for: 30s  # A new link is bare until a hook has run, which may take 10 s by default.
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has links with no monitor at either end: {{ $value }}"
          description: >-
            `matchcover status` and the agent's /healthz name them. At one end of each, mend the
            monitor, start the agent, undo the drain, or change the role from forbidden.

      - alert: MatchcoverMonitorFailing
        # A monitor that dies soon after each start seems well in between.
        expr: >-
          matchcover_monitor_failing == 1
          or sum without (kind) (increase(matchcover_events_total{kind="check_failed"}[10m])) > 3
        for: 2m  # The agent has tried the hook some ten times by then.
        labels: {severity: warning}
        annotations:
          summary: "The monitor at {{ $labels.instance }} is failing"
          description: >-
            Its hook or its check keeps failing. Read the error in `matchcover status` or the
            agent's log, and mend the monitor: the agent goes on trying. To move its links to its
            neighbours meanwhile, use `matchcover drain`.

      - alert: MatchcoverAgentUnsettled
        expr: matchcover_settled == 0
        for: 5m  # A change takes seconds, or --patience if a neighbour has gone silent.
        labels: {severity: warning}
        annotations:
          summary: "The agent at {{ $labels.instance }} doesn't settle"
          description: >-
            More monitors may be running than are needed. Run `matchcover status --watch`, and look
            in the logs of the unsettled agents for a failing hook or a link that comes and goes.

      - alert: MatchcoverAgentDown
        expr: up{job="matchcover"} == 0 or matchcover_stuck == 1
        for: 2m  # Room for a restart or an upgrade.
        labels: {severity: warning}
        annotations:
          summary: "The agent at {{ $labels.instance }} is down, stuck or out of reach"
          description: >-
            Its neighbours cover its links if they can, but a link between two agents that are both
            down raises no other alert. See `systemctl status matchcover-agent` there, and
            `matchcover status` at a neighbour.
