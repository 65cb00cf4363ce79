// The controls that choose a moment, a chart's span and a period. Times are in the browser's zone.

import { address, chosen, go, incidentAddress } from "./address.js";
import { find, get } from "./api.js";
import { timeUnder } from "./chart.js";
import { byId } from "./dom.js";
import { DAY_MS } from "./words.js";

const DEFAULT_SPAN_S = 300;
const DEFAULT_DAYS = 7;
const SPANS_S = [...byId("span").options].map((option) => Number(option.value));

// The shortest span on offer that is at least this long.
export function spanFor(seconds = DEFAULT_SPAN_S) {
  return SPANS_S.find((span) => span >= seconds) ?? SPANS_S.at(-1);
}

// A chart has its moment in the middle, unless that would take it into the future.
export function chartSpan(at, seconds, nowMs) {
  const spanMs = 1000 * spanFor(seconds);
  const end = at ? Math.min(nowMs, at + spanMs / 2) : nowMs;
  return { from_ms: Math.max(0, end - spanMs), to_ms: end };
}

// The incidents before and after a moment, or the present.
export function neighbours(at, q) {
  return get("incident", { at_ms: at ?? Number.MAX_SAFE_INTEGER, q });
}

export function showMoment(at, nowMs, { previous_id: previous, next_id: next } = {}) {
  fill("at", at ?? nowMs);
  byId("span").value = spanFor(chosen().span);
  byId("moment").classList.toggle("past", Boolean(at));
  for (const [id, possible] of Object.entries({ live: at, previous, next })) byId(id).disabled = !possible;
}

// Returns the period, as the API takes it.
export function showPeriod({ from, to, days = DEFAULT_DAYS }, nowMs) {
  const end = to ?? nowMs;
  const start = from ?? Math.max(0, end - days * DAY_MS);
  fill("from", start);
  fill("to", end);
  for (const preset of byId("period").querySelectorAll("a")) {
    preset.href = address({ days: preset.dataset.days, from: undefined, to: undefined });
    preset.setAttribute("aria-current", !from && !to && days === Number(preset.dataset.days));
  }
  return { from_ms: start, to_ms: end };
}

export function listenToTimeControls() {
  const entered = (id) => new Date(byId(id).value).getTime() || undefined;
  const zoom = (steps) => go({ span: SPANS_S[SPANS_S.indexOf(spanFor(chosen().span)) + steps] ?? chosen().span });
  byId("at").addEventListener("change", () => entered("at") && go({ at: entered("at"), incident: undefined }));
  for (const id of ["from", "to"]) {
    byId(id).addEventListener("change", () => go({ from: entered("from"), to: entered("to"), days: undefined }));
  }
  byId("live").addEventListener("click", () => go({ at: undefined, incident: undefined }));
  for (const id of ["previous", "next"]) byId(id).addEventListener("click", () => step(id));
  byId("span").addEventListener("change", () => go({ span: byId("span").value }));
  byId("zoom-in").addEventListener("click", () => zoom(-1));
  byId("zoom-out").addEventListener("click", () => zoom(1));
  byId("charts").addEventListener("click", (event) => timeUnder(event) && go({ at: timeUnder(event) }));
}

// A search may have to read every incident, so it is made only on a click.
async function step(direction) {
  const { incident: id, at, q } = chosen();
  const around = (id && (await find("incident", { id, q }))) || (await neighbours(at, q));
  if (around[`${direction}_id`]) location.hash = incidentAddress(around[`${direction}_id`]);
  else byId(direction).disabled = true;
}

function fill(id, timeMs) {
  const local = new Date(timeMs - new Date(timeMs).getTimezoneOffset() * 60000).toISOString();
  if (document.activeElement !== byId(id)) byId(id).value = local.slice(0, byId(id).step === "1" ? 19 : 16);
}
