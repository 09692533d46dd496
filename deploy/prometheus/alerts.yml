# docs/running.md says what to do for each alert.
#
# increase() cannot see what a counter counted before its first scrape, and a
# logger finds most trouble as it starts. So each rule on a counter also fires
# for a series that is new and above zero.
groups:
  - name: loggy
    rules:
      - alert: LoggyNoLeader
        # Name here each clock that you run.
        expr: |
          max by (clock) (loggy_logger_leader) == 0
          or absent(loggy_logger_leader{clock="vector"})
          or absent(loggy_logger_leader{clock="lamport"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No {{ $labels.clock }} logger is leading, so nothing is being ordered.

      - alert: LoggyLogStalled
        # The range and the delay together must exceed LOGGY_MAX_WAIT.
        expr: |
          sum by (clock) (loggy_holdback_entries + loggy_logger_lag_messages) > 0
          and sum by (clock) (increase(loggy_entries_released_total[1m])) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.clock }} logger has entries to order and has released none for a minute.

      - alert: LoggyFallingBehind
        expr: max by (clock) (loggy_logger_lag_messages) > 10000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.clock }} logger is {{ $value }} messages behind the entries stream.

      - alert: LoggyStreamFault
        expr: |
          sum by (clock, fault) (
            (loggy_stream_faults_total unless loggy_stream_faults_total offset 15m)
            or increase(loggy_stream_faults_total[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: 'The {{ $labels.clock }} logger met a fault in its streams: {{ $labels.fault }}.'

      - alert: LoggyGaps
        expr: |
          sum by (clock) (
            (loggy_gaps_total unless loggy_gaps_total offset 5m)
            or increase(loggy_gaps_total[5m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.clock }} logger gave up on missing entries.

      - alert: LoggyEntriesRejected
        expr: |
          sum by (clock, reason) (
            (loggy_entries_rejected_total unless loggy_entries_rejected_total offset 5m)
            or increase(loggy_entries_rejected_total[5m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: 'The {{ $labels.clock }} logger is refusing lines: {{ $labels.reason }}.'

      - alert: LoggyNameReused
        expr: |
          sum by (clock) (
            (loggy_entries_conflicting_total unless loggy_entries_conflicting_total offset 5m)
            or increase(loggy_entries_conflicting_total[5m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.clock }} logger got different entries with one process and seq.
