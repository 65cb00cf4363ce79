rule_files:
  - ../../../contrib/prometheus/alerts.yml

tests:
  - name: all is well, or silenced
    input_series:
      - {series: 'up{job="vqprobe", instance="a"}', values: 1x20}
      - {series: 'vqprobe_monitor_connected{instance="a"}', values: 1x20}
      - {series: 'vqprobe_monitor_storing{instance="a"}', values: 1x20}
      - {series: 'vqprobe_monitor_reports_missed_total{instance="a"}', values: 7x20}
      - {series: 'vqprobe_monitor_messages_total{instance="a", outcome="stored"}', values: 0+60x20}
      - {series: 'vqprobe_monitor_history_behind_seconds{instance="a"}', values: 40x20}
      - {series: 'vqprobe_up{site="lab", device="a"}', values: 1x20}
      - {series: 'vqprobe_up{site="lab", device="b"}', values: 0x20}
      - {series: 'vqprobe_up{site="lab", device="c"}', values: 0x20}
      - {series: 'vqprobe_silenced{site="lab", device="c"}', values: 1x20}
      - {series: 'vqprobe_fault_inputs{channel="news", first_bad="y", scope="shared"}', values: 40x20}
      - {series: 'vqprobe_fault_silenced{channel="news", first_bad="y"}', values: 1x20}
    interval: 1m
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}

  - name: a withheld MOS alerts only where it is the presentation, and not silenced
    input_series:
      - {series: 'vqprobe_mos_withheld{site="lab", device="a", reason="presentation"}', values: 1x40}
      - {series: 'vqprobe_mos_withheld{site="lab", device="b", reason="menu"}', values: 1x40}
      - {series: 'vqprobe_mos_withheld{site="lab", device="c", reason="presentation"}', values: 1x40}
      - {series: 'vqprobe_silenced{site="lab", device="c"}', values: 1x40}
    interval: 1m
    alert_rule_test:
      - alertname: VqprobeMosWithheld
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, site: lab}
            exp_annotations: {summary: "lab: 1 inputs have no MOS, as their receivers' presentation is not found"}

  - name: everything is wrong
    input_series:
      - {series: 'up{job="vqprobe", instance="a"}', values: 0x20}
      - {series: 'vqprobe_monitor_connected{instance="b"}', values: 0x20}
      - {series: 'vqprobe_monitor_storing{instance="c"}', values: 0x20}
      - {series: 'vqprobe_monitor_reports_missed_total{instance="b"}', values: 0+1x20}
      - {series: 'vqprobe_monitor_messages_total{instance="b", outcome="junk"}', values: 0+1x20}
      - {series: 'vqprobe_monitor_hearing{instance="d"}', values: 0x20}
      - {series: 'vqprobe_monitor_announcing{instance="b"}', values: 0x20}
      - {series: 'vqprobe_monitor_history_behind_seconds{instance="b"}', values: 900x20}
      - {series: 'vqprobe_up{site="lab", device="a"}', values: 0x20}
      - {series: 'vqprobe_fault_inputs{channel="sport", first_bad="w", scope="shared"}', values: 9x20}
      - {series: 'vqprobe_fault_cause{channel="sport", first_bad="w", cause="evidence_lost"}', values: 1x20}
      - {series: 'vqprobe_fault_silenced{channel="news", last_good="x", first_bad="y"}', values: 0x20}
      - {series: 'vqprobe_fault_cause{channel="news", last_good="x", first_bad="y", cause="mos", damage="coding"}', values: 1x20}
      - {series: 'vqprobe_fault_cause{channel="news", first_bad="z", cause="wrong_programme"}', values: 1x20}
      - {series: 'vqprobe_fault_inputs{channel="news", last_good="x", first_bad="y", scope="shared"}', values: 40x20}
      - {series: 'vqprobe_fault_inputs{channel="news", first_bad="z", scope="receiver"}', values: 1x20}
    interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="VqprobeSharedFault"}', value: 1}
          - {labels: '{alertname="VqprobeReceiverFault"}', value: 1}
          - {labels: '{alertname="VqprobeSiteSilent"}', value: 1}
          - {labels: '{alertname="VqprobeMonitorBlind"}', value: 4}
          - {labels: '{alertname="VqprobeEvidenceLost"}', value: 1}
          - {labels: '{alertname="VqprobeWebhookFailing"}', value: 1}
          - {labels: '{alertname="VqprobeHistoryBehind"}', value: 1}
          - {labels: '{alertname="VqprobeReportsMissed"}', value: 1}
          - {labels: '{alertname="VqprobeMessagesSkipped"}', value: 1}
    alert_rule_test:
      - alertname: VqprobeSharedFault
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, channel: news, last_good: x, first_bad: "y", scope: shared}
            exp_annotations: {summary: "news: 40 probes share a fault that enters after x and by y (mos, through coding)"}
      - alertname: VqprobeReceiverFault
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, channel: news, first_bad: z, scope: receiver}
            exp_annotations: {summary: "news: the picture is faulty at z (wrong_programme)"}
