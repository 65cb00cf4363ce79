// The overview: faults, chains, the fleet and one input's charts, now or at a moment of the past.

import { find, get, url } from "./api.js";
import { byId } from "./dom.js";
import { offerSilence } from "./forms.js";
import { showIncident, showIncidentsThen, showRecentIncidents } from "./incidents.js";
import { showAlarms, showChains, showDetail, showFleet, showLog, showSilences, showVerdicts } from "./panels.js";
import { chartSpan } from "./time.js";
import { DAY_MS } from "./words.js";

const CHART_POINTS = 300;
const LEEWAY_MS = 500;

let worstAtFirst;
let chart = {};

export async function overview({ q, at, probe: chosenName, span, status, counts, incident, limits, refresh }) {
  const nowMs = status.time_ms;
  const shown = chartSpan(at, span, nowMs);
  const [chains, fleet, recent, { silences }, showFaults] = await Promise.all([
    get("chains", { q: incident?.first_bad?.[0] ?? q, at_ms: at, limit: limits.chains, branches: 3 }),
    get("probes", { q, at_ms: at, limit: limits.fleet }),
    get("incidents", { q, from_ms: Math.max(0, (at ?? nowMs) - DAY_MS), to_ms: at && shown.to_ms, limit: 5 }),
    get("silences"),
    at ? faultsThen(at, counts, incident) : faultsNow(q, status, limits),
  ]);
  worstAtFirst ??= fleet.probes[0]?.name;
  const name = chosenName ?? worstAtFirst;
  const probe = name && (await find("probe", { probe: name, at_ms: at }));
  return () => {
    showFaults();
    showIncident(incident);
    showChains(chains, name, q);
    showFleet(fleet, name, at ? undefined : nowMs);
    showRecentIncidents(recent, incident?.id);
    showSilences(silences, nowMs);
    byId("fleet-csv").href = url("probes.csv", { q, at_ms: at });
    byId("detail").hidden = !name;
    for (const panel of document.querySelectorAll(".present")) panel.hidden = Boolean(at);
    if (!name) return;
    byId("detail-csv").href = url("reports.csv", { probe: name, ...shown });
    offerSilence(name, probe?.channel);
    showDetail(name, probe, seriesOf(name, at, shown, nowMs, refresh), at);
  };
}

async function faultsNow(q, status, limits) {
  const [verdicts, alarms, log] = await Promise.all([
    get("verdicts", { limit: 4 }),
    get("alarms", { q, limit: limits.alarms }),
    get("verdict-log", { limit: 6 }),
  ]);
  return () => {
    showVerdicts(verdicts, status);
    showAlarms(alarms, status.time_ms);
    showLog(log, verdicts.verdicts, status.time_ms);
  };
}

async function faultsThen(at, counts, incident) {
  const standing = await get("incidents", { from_ms: at, to_ms: at + 1, limit: 4 });
  return () => showIncidentsThen(standing, counts.states, incident?.id);
}

// A long span is slow to change, so it is asked for once a step. Nothing waits for it.
function seriesOf(name, at, shown, nowMs, refresh) {
  const key = `${at} ${shown.to_ms - shown.from_ms} ${name}`;
  if (chart.key !== key) chart = { key, dueMs: 0 };
  const own = chart;
  if (nowMs >= own.dueMs) {
    own.dueMs = Infinity;
    get("series", { probe: name, ...shown, points: CHART_POINTS }, null).then(
      (series) => {
        const first = !own.series;
        Object.assign(own, { series, dueMs: nowMs + series.step_ms - LEEWAY_MS });
        if (first) refresh();
      },
      () => (own.dueMs = 0),
    );
  }
  return own.series;
}
