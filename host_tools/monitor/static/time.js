// The controls that choose a moment, a chart's span and a period. Times are in the browser's zone.

import { address, chosen, go, incidentAddress } from "./address.js";
import { timeUnder } from "./chart.js";
import { byId } from "./dom.js";

const DAY_MS = 86400000;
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

export function showMoment(at, nowMs, { previous_id: previous, next_id: next } = {}) {
  fill("at", at ?? nowMs);
  byId("span").value = spanFor(chosen().span);
  byId("moment").classList.toggle("past", Boolean(at));
  link("live", at && address({ at: undefined, incident: undefined }));
  link("previous", previous && incidentAddress(previous));
  link("next", next && incidentAddress(next));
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
  byId("span").addEventListener("change", () => go({ span: byId("span").value }));
  byId("zoom-in").addEventListener("click", () => zoom(-1));
  byId("zoom-out").addEventListener("click", () => zoom(1));
  byId("charts").addEventListener("click", (event) => timeUnder(event) && go({ at: timeUnder(event) }));
}

function fill(id, timeMs) {
  const local = new Date(timeMs - new Date(timeMs).getTimezoneOffset() * 60000).toISOString();
  if (document.activeElement !== byId(id)) byId(id).value = local.slice(0, byId(id).step === "1" ? 19 : 16);
}

function link(id, target) {
  if (target) byId(id).href = target;
  else byId(id).removeAttribute("href");
}
