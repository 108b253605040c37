# Prometheus rules. docs/runbook.md has a section for each alert.
groups:
  - name: waypost
    rules:
      - alert: WaypostZoneFailed
        expr: coredns_dynupdate_zone_failed > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.zone }} cannot be served on {{ $labels.instance }}."
      - alert: WaypostSecondaryAhead
        expr: coredns_dynupdate_secondary_ahead > 0
        labels: {severity: critical}
        annotations:
          summary: "A secondary has a later serial of {{ $labels.zone }} than {{ $labels.instance }}."
      - alert: WaypostHalted
        expr: coredns_dynupdate_etcd_halted == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.zone }} takes no updates on {{ $labels.instance }}: etcd and a database disagree."
      - alert: WaypostLagging
        expr: coredns_dynupdate_etcd_lag_seconds > 30
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has not been in step with etcd for {{ $labels.zone }} for {{ $value | humanizeDuration }}."
      - alert: WaypostOnePrimary
        expr: count by (zone) (coredns_dynupdate_etcd_lag_seconds) < 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Only one primary of {{ $labels.zone }} is up."
      - alert: WaypostUpdatesFailing
        expr: sum by (zone) (rate(coredns_dynupdate_updates_total{rcode="SERVFAIL"}[5m])) / sum by (zone) (rate(coredns_dynupdate_updates_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the updates of {{ $labels.zone }} fail."
      - alert: WaypostSignaturesExpiring
        expr: coredns_dynupdate_signature_expiry_timestamp_seconds - time() < 3 * 86400
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "A signature of {{ $labels.zone }} on {{ $labels.instance }} expires in {{ $value | humanizeDuration }}."
      - alert: WaypostLogNotTrimmed
        expr: increase(coredns_dynupdate_etcd_trim_errors_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "The log of {{ $labels.zone }} in etcd cannot be trimmed."
      - alert: WaypostEtcdFilling
        expr: etcd_mvcc_db_total_size_in_bytes / etcd_server_quota_backend_bytes > 0.7
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "etcd on {{ $labels.instance }} has used {{ $value | humanizePercentage }} of its quota."
