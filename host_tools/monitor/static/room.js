// Asks the monitor for its state once a second, and follows the search box and the chosen probe.

import { byId, show } from "./dom.js";
import { showAlarms, showChains, showDetail, showFleet, showLog, showStatus, showVerdicts } from "./panels.js";
import { badge, clock } from "./words.js";

const REFRESH_MS = 1000;
const TIMEOUT_MS = 8000;
const FIRST_LIMITS = { chains: 6, fleet: 25, alarms: 12 };
const CHART_POINTS = 300;

let limits = { ...FIRST_LIMITS };
let round = 0;
let timer;
let answeredMs;
let worstAtFirst;
let chart = {};

function url(path, query = {}) {
  const target = new URL(`api/v1/${path}?${new URLSearchParams(query)}`, location.href);
  // A page that was opened as user:token@host may not pass those on in a request's address.
  target.username = target.password = "";
  return target;
}

async function get(path, query, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(url(path, query), { signal });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

// A long span is slow to read and slow to change: it is asked for once a step, and nothing waits for it.
function seriesOf(name, nowMs) {
  const spanMs = 1000 * byId("span").value;
  const key = `${spanMs} ${name}`;
  if (chart.key !== key) chart = { key, dueMs: 0 };
  const own = chart;
  if (nowMs >= own.dueMs) {
    own.dueMs = Infinity;
    get("series", { probe: name, from_ms: nowMs - spanMs, to_ms: nowMs, points: CHART_POINTS }, null).then(
      (series) => {
        const first = !own.series;
        Object.assign(own, { series, dueMs: nowMs + series.step_ms - REFRESH_MS / 2 });
        if (first) refresh();
      },
      () => (own.dueMs = 0),
    );
  }
  byId("detail-csv").href = url("reports.csv", { probe: name, from_ms: nowMs - spanMs });
  return own.series;
}

async function update(isCurrent) {
  const q = byId("search").value.trim();
  const [status, verdicts, chains, fleet, alarms, log] = await Promise.all([
    get("status"),
    get("verdicts", { limit: 4 }),
    get("chains", { q, limit: limits.chains, branches: 3 }),
    get("probes", { q, limit: limits.fleet }),
    get("alarms", { q, limit: limits.alarms }),
    get("verdict-log", { limit: 6 }),
  ]);
  worstAtFirst ??= fleet.probes[0]?.name;
  const name = new URLSearchParams(location.hash.slice(1)).get("probe") ?? worstAtFirst;
  const series = name && seriesOf(name, status.time_ms);
  const probe = name && (await get("probe", { probe: name }).catch(() => undefined));
  if (!isCurrent()) return;
  answeredMs = status.time_ms;
  showProblem(status.problem && `Reports are not coming in: ${status.problem}.`, false);
  showStatus(status, q);
  showVerdicts(verdicts, status);
  showChains(chains, name, q);
  showFleet(fleet, name, status.time_ms);
  showAlarms(alarms, status.time_ms);
  showLog(log, verdicts.verdicts, status.time_ms);
  byId("fleet-csv").href = url("probes.csv", { q });
  byId("detail").hidden = !name;
  if (name) showDetail(name, probe, series);
}

function showProblem(text, stale) {
  show("problem", text);
  byId("problem").hidden = !text;
  document.body.classList.toggle("stale", stale);
}

async function refresh() {
  clearTimeout(timer);
  const own = ++round;
  const isCurrent = () => own === round;
  try {
    await update(isCurrent);
  } catch (error) {
    console.error(error);
    if (!isCurrent()) return;
    showProblem(`The monitor does not answer.${answeredMs ? ` What you see is from ${clock(answeredMs)}.` : ""}`, true);
    show("connection", badge("unknown", "not live"));
  }
  if (isCurrent()) timer = setTimeout(refresh, REFRESH_MS);
}

function search() {
  limits = { ...FIRST_LIMITS };
  refresh();
}

byId("search").addEventListener("input", search);
byId("states").addEventListener("click", ({ target }) => {
  const state = target.closest("button")?.dataset.search;
  if (!state) return;
  byId("search").value = byId("search").value === state ? "" : state;
  search();
});
for (const panel of Object.keys(FIRST_LIMITS)) {
  byId(`more-${panel}`).addEventListener("click", () => {
    limits[panel] *= 2;
    refresh();
  });
}
byId("span").addEventListener("change", refresh);
addEventListener("hashchange", () => refresh().then(() => byId("detail").scrollIntoView({ block: "nearest" })));
refresh();
