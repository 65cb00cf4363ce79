// Keeps the chosen view up to date.
//
// A view is a function that asks the monitor for what it needs, and returns a function that draws it.

import { address, amend, chosen } from "./address.js";
import { get, Refusal } from "./api.js";
import { availability } from "./availability.js";
import { byId, show } from "./dom.js";
import { listenToForms } from "./forms.js";
import { incidentList, locateIncident } from "./incidents.js";
import { overview } from "./overview.js";
import { showStatus } from "./panels.js";
import { listenToTimeControls, showMoment, showPeriod } from "./time.js";
import { wall } from "./wall.js";
import { badge, clock } from "./words.js";

const LIVE_REFRESH_MS = 1000;
const HISTORY_REFRESH_MS = 5000;
const FIRST_LIMITS = { chains: 6, fleet: 25, alarms: 12, wall: 24, incidents: 50, availability: 50 };
const VIEWS_OF_A_MOMENT = { overview, wall };
const VIEWS = { ...VIEWS_OF_A_MOMENT, incidents: incidentList, availability };

let limits = { ...FIRST_LIMITS };
let round = 0;
let timer;
let answeredMs;

// Returns whether the view is of the present.
async function update(isCurrent) {
  const view = Object.hasOwn(VIEWS, chosen().view) ? chosen().view : "overview";
  const ofMoment = view in VIEWS_OF_A_MOMENT;
  const [status, incident] = await Promise.all([get("status"), ofMoment && locateIncident(isCurrent)]);
  const choice = chosen();
  const at = ofMoment ? choice.at : undefined;
  const counts = at ? await get("status", { at_ms: at }) : status;
  if (!isCurrent()) return false;
  showStatus(status, counts, choice.q, at);
  showTabs(view);
  byId("moment").hidden = !ofMoment;
  byId("period").hidden = ofMoment;
  if (ofMoment) showMoment(at, status.time_ms, incident);
  const period = ofMoment ? undefined : showPeriod(choice, status.time_ms);
  const draw = await VIEWS[view]({ ...choice, at, status, counts, incident, period, limits, refresh });
  if (!isCurrent()) return false;
  answeredMs = status.time_ms;
  const problems = [status.problem && `Reports are not coming in: ${status.problem}.`, status.webhook_problem && `Incidents are not announced: ${status.webhook_problem}.`];
  showProblem(problems.filter(Boolean).join(" "), false);
  for (const name of Object.keys(VIEWS)) byId(`view-${name}`).hidden = name !== view;
  draw();
  return ofMoment && !at;
}

function showTabs(view) {
  for (const tab of byId("tabs").children) {
    tab.href = address({ view: tab.dataset.view });
    tab.setAttribute("aria-current", tab.dataset.view === view ? "page" : "false");
  }
}

function showProblem(text, stale) {
  show("problem", text);
  byId("problem").hidden = !text;
  document.body.classList.toggle("stale", stale);
}

function showFailure(error) {
  if (error instanceof Refusal) {
    showProblem(`This cannot be shown: ${error.message}.`, true);
    return;
  }
  console.error(error);
  showProblem(`The monitor does not answer.${answeredMs ? ` What you see is from ${clock(answeredMs)}.` : ""}`, true);
  show("connection", badge("unknown", "not live"));
}

async function refresh() {
  clearTimeout(timer);
  const own = ++round;
  const isCurrent = () => own === round;
  let live = true;
  try {
    live = await update(isCurrent);
  } catch (error) {
    if (isCurrent()) showFailure(error);
  }
  if (isCurrent()) timer = setTimeout(refresh, live ? LIVE_REFRESH_MS : HISTORY_REFRESH_MS);
}

function search() {
  amend({ q: byId("search").value.trim() });
  limits = { ...FIRST_LIMITS };
  refresh();
}

function followAddress() {
  byId("search").value = chosen().q ?? "";
  return refresh();
}

byId("search").addEventListener("input", search);
byId("states").addEventListener("click", ({ target }) => {
  const state = target.closest("button")?.dataset.search;
  if (!state) return;
  if (chosen().view !== "wall") amend({ view: undefined });
  byId("search").value = byId("search").value === state ? "" : state;
  search();
});
for (const panel of Object.keys(FIRST_LIMITS)) {
  byId(`more-${panel}`).addEventListener("click", () => {
    limits[panel] *= 2;
    refresh();
  });
}
addEventListener("hashchange", async ({ oldURL }) => {
  const before = new URLSearchParams(new URL(oldURL).hash.slice(1));
  const { probe, incident } = chosen();
  await followAddress();
  if (incident && `${incident}` !== before.get("incident")) scrollTo(0, 0);
  else if (probe && probe !== before.get("probe")) byId("detail").scrollIntoView({ block: "nearest" });
});
listenToTimeControls();
listenToForms(refresh);
followAddress();
