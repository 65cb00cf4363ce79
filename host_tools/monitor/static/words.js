// How states, names, figures and times are written. Every state has a shape and a word beside its colour.

import { html } from "./dom.js";

const SIGNS = { outage: "✕", degraded: "▼", unknown: "?", unrated: "○", good: "✓" };

export function badge(state, text = state) {
  return html("span", { class: `badge ${state}` }, html("i", { "aria-hidden": "true" }, SIGNS[state]), text);
}

export function shortName(name) {
  return name.split("/").length === 3 ? name.replace(/\/main$/, "") : name;
}

export function address(name) {
  return `#${new URLSearchParams({ probe: name })}`;
}

export function probeLink(name) {
  return html("a", { href: address(name) }, shortName(name));
}

export function count(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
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

export function clock(timeMs, { date = false, seconds = true } = {}) {
  const day = date ? { day: "numeric", month: "short" } : {};
  const time = { hour: "2-digit", minute: "2-digit", second: seconds ? "2-digit" : undefined, hourCycle: "h23" };
  return new Date(timeMs).toLocaleString("en-GB", { ...day, ...time });
}
