// How states, names, figures and times are written. Every state has a shape and a word beside its colour.

import { address } from "./address.js";
import { html } from "./dom.js";

export const DAY_MS = 86400000;
const SIGNS = { outage: "✕", degraded: "▼", unknown: "?", unrated: "○", good: "✓" };
const CAUSES = {
  no_signal: ["outage", "no signal"],
  black: ["outage", "black"],
  freeze: ["outage", "frozen"],
  wrong_programme: ["outage", "wrong programme"],
  mos: ["degraded", "low MOS"],
  fdr: ["degraded", "high FDR"],
  lock_lost: ["degraded", "lock lost"],
  field_order: ["degraded", "field order"],
  colour: ["degraded", "colour"],
  evidence_lost: ["unrated", "cannot be rated"],
  offline: ["unknown", "offline"],
};

export function badge(state, text = state) {
  return html("span", { class: `badge ${state}` }, html("i", { "aria-hidden": "true" }, SIGNS[state]), text);
}

export function stateOf(cause) {
  return CAUSES[cause][0];
}

export function causeBadge(cause) {
  return badge(...CAUSES[cause]);
}

export function shortName(name) {
  return name.split("/").length === 3 ? name.replace(/\/main$/, "") : name;
}

export function probeLink(name) {
  return html("a", { href: address({ probe: name }) }, shortName(name));
}

export function count(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

export function percent(share) {
  return `${Number((100 * share).toFixed(1))}%`;
}

// An estimate from markers is marked as rough, and no figure is shown without its source.
export function figure(value, digits, source, unit = "") {
  if (value === undefined) return html("span", { class: "faint", title: "not measured" }, "–");
  const text = `${source === "marker" ? "≈" : ""}${value.toFixed(digits)}${unit}`;
  return [html("b", {}, text), source && html("small", {}, ` ${source}`)];
}

export function markerFigure(probe) {
  return probe.marker_lock === false ? html("small", {}, "no lock") : figure(probe.fdr, 2);
}

export function duration(milliseconds) {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

// Its two largest units. Time that rounds to no second is not shown as none.
export function exactDuration(seconds) {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600).toLocaleString("en")} h ${Math.floor(whole / 60) % 60} min`;
}

export function clock(timeMs, { date = false, seconds = true } = {}) {
  const day = date ? { day: "numeric", month: "short" } : {};
  const time = { hour: "2-digit", minute: "2-digit", second: seconds ? "2-digit" : undefined, hourCycle: "h23" };
  return new Date(timeMs).toLocaleString("en-GB", { ...day, ...time });
}
