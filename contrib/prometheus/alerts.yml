# A fault raises one alert, however many receivers are behind it. Only shared faults are critical.
# What is silenced in the control room raises none.
groups:
  - name: vqprobe-picture
    rules:
      - alert: VqprobeSharedFault
        expr: >-
          vqprobe_fault_inputs{scope="shared"}
          unless on (instance, channel, last_good, first_bad) (vqprobe_fault_silenced == 1 or vqprobe_fault_cause{cause="evidence_lost"})
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.channel }}: {{ $value }} probes share a fault that enters
            {{ with $labels.last_good }}after {{ . }} and {{ end }}by {{ $labels.first_bad }}
            {{- with printf "vqprobe_fault_cause{channel=%q, first_bad=%q}" $labels.channel $labels.first_bad | query }}
            ({{ first . | label "cause" }}{{ with first . | label "damage" }}, through {{ . }}{{ end }}){{ end }}

      - alert: VqprobeReceiverFault
        expr: >-
          vqprobe_fault_inputs{scope!="shared"}
          unless on (instance, channel, last_good, first_bad) (vqprobe_fault_silenced == 1 or vqprobe_fault_cause{cause="evidence_lost"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.channel }}: the picture is faulty at {{ $labels.first_bad }}
            {{- with printf "vqprobe_fault_cause{channel=%q, first_bad=%q}" $labels.channel $labels.first_bad | query }}
            ({{ first . | label "cause" }}{{ with first . | label "damage" }}, through {{ . }}{{ end }}){{ end }}

      - alert: VqprobeEvidenceLost
        expr: >-
          count by (channel) (vqprobe_fault_cause{cause="evidence_lost"}
          unless on (instance, channel, last_good, first_bad) vqprobe_fault_silenced == 1)
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.channel }}: the picture cannot be rated; check the head-end's sketch"

      # A menu comes and goes, but a presentation that is never found leaves the picture unwatched.
      - alert: VqprobeMosWithheld
        expr: count by (site) (vqprobe_mos_withheld{reason="presentation"} unless ignoring (reason) vqprobe_silenced)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.site }}: {{ $value }} inputs have no MOS, as their receivers' presentation is not found"

      - alert: VqprobeSiteSilent
        expr: avg by (site) (1 - vqprobe_up unless vqprobe_silenced) > 0.5
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.site }}: {{ $value | humanizePercentage }} of the inputs are not reporting"

  - name: vqprobe-monitor
    rules:
      - alert: VqprobeMonitorBlind
        expr: >-
          up{job="vqprobe"} == 0
          or vqprobe_monitor_connected == 0 or vqprobe_monitor_hearing == 0 or vqprobe_monitor_storing == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The monitor {{ $labels.instance }} is down, has no broker, hears nothing or cannot write its database"

      - alert: VqprobeWebhookFailing
        expr: vqprobe_monitor_announcing == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The monitor {{ $labels.instance }} cannot announce incidents to its webhook"

      - alert: VqprobeHistoryBehind
        expr: vqprobe_monitor_history_behind_seconds > 600
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Incidents and availability at {{ $labels.instance }} are {{ $value | humanizeDuration }} behind"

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
