groups:
  - name: phclab
    rules:
      - alert: PhclabDown
        expr: up{job="phclab"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: phclab at {{ $labels.instance }} is not answering.

      - alert: PhclabPacerLags
        expr: phclab_pacer_lag_seconds > 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Emulated time is {{ $value | humanizeDuration }} behind; lower the speed or shrink the lab.

      - alert: PhclabClockOff
        # Virtual clocks have a timescale of their own.
        expr: abs(phclab_clock_error_seconds{clock!~".+[.]ptp[0-9]+"}) > 1e-6
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Clock {{ $labels.clock }} is {{ $value | humanize }}s from true time.

      - alert: PhclabPtpPortUnsettled
        expr: sum without (state) (phclab_ptp_port_state{state!~"MASTER|SLAVE|PASSIVE"}) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The PTP port {{ $labels.host }}.{{ $labels.interface }} neither serves nor follows a server.

      - alert: PhclabLinkDown
        expr: phclab_link_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The link {{ $labels.link }} has no carrier.

      - alert: PhclabStampsMissed
        expr: rate(phclab_stamps_missed_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Programs on {{ $labels.host }} are missing timestamps ({{ $labels.reason }}); /v1/findings has the fix.

      - alert: PhclabQueueOverflows
        expr: rate(phclab_queue_drops_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Switch {{ $labels.switch }} is dropping frames for {{ $labels.port }}.

      - alert: PhclabIpsecDrops
        expr: rate(phclab_ipsec_drops_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: IPsec on {{ $labels.host }} is dropping packets ({{ $labels.counter }}).
