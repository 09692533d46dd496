# promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: a busy system with a standby and old troubles is quiet
    interval: 30s
    input_series:
      - {series: 'loggy_logger_leader{clock="vector",instance="a"}', values: 1x60}
      - {series: 'loggy_logger_leader{clock="vector",instance="b"}', values: 0x60}
      - {series: 'loggy_logger_leader{clock="lamport",instance="c"}', values: 1x60}
      - {series: 'loggy_holdback_entries{clock="vector",instance="a"}', values: 7x60}
      - {series: 'loggy_logger_lag_messages{clock="vector",instance="a"}', values: 3x60}
      - {series: 'loggy_entries_released_total{clock="vector",instance="a"}', values: 0+100x60}
      - {series: 'loggy_entries_released_total{clock="vector",instance="b"}', values: 0x60}
      - {series: 'loggy_gaps_total{clock="vector",instance="a"}', values: 2x60}
      - {series: 'loggy_entries_rejected_total{clock="vector",instance="a",reason="json"}', values: 2x60}
      - {series: 'loggy_entries_conflicting_total{clock="vector",instance="a"}', values: 2x60}
      - {series: 'loggy_stream_faults_total{clock="vector",instance="a",fault="full"}', values: 2x60}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}

  - name: one clock has only a standby, and the other's logger is gone
    interval: 30s
    input_series:
      - {series: 'loggy_logger_leader{clock="vector",instance="a"}', values: 1 1 0x10}
      - {series: 'loggy_logger_leader{clock="lamport",instance="c"}', values: 1 1 stale}
    alert_rule_test:
      - {alertname: LoggyNoLeader, eval_time: 1m, exp_alerts: []}
      - alertname: LoggyNoLeader
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, clock: vector}
            exp_annotations: {summary: "No vector logger is leading, so nothing is being ordered."}
          - exp_labels: {severity: critical, clock: lamport}
            exp_annotations: {summary: "No lamport logger is leading, so nothing is being ordered."}

  - name: held entries stall one log, and an idle one is not stalled
    interval: 30s
    input_series:
      - {series: 'loggy_holdback_entries{clock="vector"}', values: 5x10}
      - {series: 'loggy_logger_lag_messages{clock="vector"}', values: 0x10}
      - {series: 'loggy_entries_released_total{clock="vector"}', values: 0 10 20x8}
      - {series: 'loggy_holdback_entries{clock="lamport"}', values: 0x10}
      - {series: 'loggy_logger_lag_messages{clock="lamport"}', values: 0x10}
      - {series: 'loggy_entries_released_total{clock="lamport"}', values: 20x10}
    alert_rule_test:
      - {alertname: LoggyLogStalled, eval_time: 2m, exp_alerts: []}
      - alertname: LoggyLogStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, clock: vector}
            exp_annotations: {summary: The vector logger has entries to order and has released none for a minute.}

  - name: a backlog that lasts
    interval: 30s
    input_series:
      - {series: 'loggy_logger_lag_messages{clock="vector"}', values: 50000x20}
    alert_rule_test:
      - {alertname: LoggyFallingBehind, eval_time: 4m, exp_alerts: []}
      - alertname: LoggyFallingBehind
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, clock: vector}
            exp_annotations: {summary: The vector logger is 50000 messages behind the entries stream.}

  - name: a fault that a logger found before its first scrape
    interval: 30s
    input_series:
      - {series: 'loggy_stream_faults_total{clock="vector",fault="retention"}', values: 1x10}
      - {series: 'loggy_stream_faults_total{clock="vector",fault="full"}', values: 0x10}
    alert_rule_test:
      - alertname: LoggyStreamFault
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, clock: vector, fault: retention}
            exp_annotations: {summary: "The vector logger met a fault in its streams: retention."}

  - name: one gap, one refused line and one reused name, ten minutes in
    interval: 30s
    input_series:
      - {series: 'loggy_gaps_total{clock="vector"}', values: 0x20 1x20}
      - {series: 'loggy_entries_rejected_total{clock="vector",reason="json"}', values: 0x20 1x20}
      - {series: 'loggy_entries_conflicting_total{clock="vector"}', values: 0x20 1x20}
    alert_rule_test:
      - {alertname: LoggyGaps, eval_time: 9m, exp_alerts: []}
      - alertname: LoggyGaps
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, clock: vector}
            exp_annotations: {summary: The vector logger gave up on missing entries.}
      - alertname: LoggyEntriesRejected
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, clock: vector, reason: json}
            exp_annotations: {summary: "The vector logger is refusing lines: json."}
      - alertname: LoggyNameReused
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, clock: vector}
            exp_annotations: {summary: The vector logger got different entries with one process and seq.}
      - {alertname: LoggyGaps, eval_time: 17m, exp_alerts: []}
