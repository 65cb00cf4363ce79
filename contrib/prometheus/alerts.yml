# A fault raises one alert, however many receivers are behind it. Only shared faults are critical.
groups:
  - name: vqprobe-picture
    rules:
      - alert: VqprobeSharedFault
        expr: vqprobe_fault_inputs{scope="shared"}
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.channel }}: {{ $value }} probes share a fault that enters
            {{ with $labels.last_good }}after {{ . }} and {{ end }}by {{ $labels.first_bad }}

      - alert: VqprobeReceiverFault
        expr: vqprobe_fault_inputs{scope!="shared"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.channel }}: the picture is faulty at {{ $labels.first_bad }}"

      - alert: VqprobeSiteSilent
        expr: sum by (site) (vqprobe_inputs{state="unknown"}) / sum by (site) (vqprobe_inputs) > 0.5
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.site }}: {{ $value | humanizePercentage }} of the inputs are not reporting"

  - name: vqprobe-monitor
    rules:
      - alert: VqprobeMonitorBlind
        expr: up{job="vqprobe"} == 0 or vqprobe_monitor_connected == 0 or vqprobe_monitor_storing == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The monitor {{ $labels.instance }} is down, has no broker or cannot write its database"

      - alert: VqprobeReportsMissed
        expr: increase(vqprobe_monitor_reports_missed_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "Reports did not reach {{ $labels.instance }}; check the broker's queue and the probes' spools"

      - alert: VqprobeMessagesSkipped
        expr: increase(vqprobe_monitor_messages_total{outcome!~"stored|duplicate"}[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The monitor {{ $labels.instance }} skips messages: {{ $labels.outcome }}"
