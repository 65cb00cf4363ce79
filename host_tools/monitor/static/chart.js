// Draws one figure over time. Each source has a line of its own pattern, and a gap in the reports stays a gap.

import { html, svg } from "./dom.js";
import { clock } from "./words.js";

const HEIGHT = 104;
const MARGIN = { left: 32, right: 8, top: 6, bottom: 20 };
const TIME_STEPS_S = [15, 60, 300, 900, 3600, 6 * 3600, 86400, 2 * 86400];
const KINDS = {
  mos: { title: "MOS", hint: "5 is best", ticks: () => [1, 3, 5] },
  psnr_db: { title: "PSNR", hint: "dB, higher is better", ticks: decibelTicks },
  fdr: { title: "FDR", hint: "0 is best", ticks: (points) => (highest(points) > 0.5 ? [0, 0.5, 1] : [0, 0.25, 0.5]) },
};

export function charts(series, width, intervalMs) {
  return Object.entries(KINDS).map(([key, kind]) => {
    const points = series[key];
    const sources = [...new Set(points.map((point) => point.source))];
    const caption = html("figcaption", {}, html("b", {}, kind.title), html("small", {}, kind.hint), sources.map(legend));
    const body = points.length
      ? plot(kind, series, points, sources, width, 2.5 * Math.max(series.step_ms, intervalMs))
      : html("p", { class: "faint" }, "Not measured in this time.");
    return html("figure", { id: `chart-${key}` }, caption, body);
  });
}

function lineClass(source) {
  return `line ${["reference", "sketch", "marker"].includes(source) ? source : "other"}`;
}

function legend(source) {
  const sample = svg("svg", { width: 24, height: 8 }, svg("path", { class: lineClass(source), d: "M1 4H23" }));
  return html("small", { class: "legend" }, sample, source ?? "source not stated");
}

function plot(kind, { from_ms: from, to_ms: to }, points, sources, width, gapMs) {
  const ticks = kind.ticks(points);
  const scale = (low, high, start, end) => (value) => +(start + ((value - low) / (high - low)) * (end - start)).toFixed(1);
  const x = scale(from, to, MARGIN.left, width - MARGIN.right);
  const y = scale(ticks[0], ticks.at(-1), HEIGHT - MARGIN.bottom, MARGIN.top);
  const grid = ticks.map((tick) => [
    svg("path", { class: "grid", d: `M${x(from)} ${y(tick)}H${x(to)}` }),
    svg("text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick),
  ]);
  const times = timeTicks(from, to, width)
    .filter(([time]) => x(time) < width - 26)
    .map(([time, text]) => svg("text", { x: x(time), y: HEIGHT - 4, "text-anchor": "middle" }, text));
  const lines = sources.map((source) => {
    const runs = unbroken(points.filter((point) => point.source === source), gapMs);
    const path = (run, key) => run.map((point) => `${x(point.time_ms)} ${y(point[key])}`).join("L");
    const band = runs.map((run) => `M${path(run, "max")}L${path([...run].reverse(), "min")}Z`).join("");
    const line = runs.map((run) => `M${path(run, "mean")}h0.1`).join("");
    return [svg("path", { class: "band", d: band }), svg("path", { class: lineClass(source), d: line })];
  });
  const label = `${kind.title} between ${lowest(points).toFixed(2)} and ${highest(points).toFixed(2)}`;
  return svg("svg", { width, height: HEIGHT, role: "img", "aria-label": label }, svg("title", {}, label), grid, times, lines);
}

function unbroken(points, gapMs) {
  const runs = [];
  points.forEach((point, index) => {
    if (index === 0 || point.time_ms - points[index - 1].time_ms > gapMs) runs.push([]);
    runs.at(-1).push(point);
  });
  return runs;
}

function timeTicks(from, to, width) {
  const step = 1000 * (TIME_STEPS_S.find((s) => (to - from) / (1000 * s) <= width / 62) ?? TIME_STEPS_S.at(-1));
  const zone = new Date(from).getTimezoneOffset() * 60000;
  const ticks = [];
  for (let time = Math.ceil((from - zone) / step) * step + zone; time <= to; time += step) {
    const day = new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
    ticks.push([time, step >= 86400000 ? day : clock(time, { seconds: step < 60000 })]);
  }
  return ticks;
}

function decibelTicks(points) {
  const low = 10 * Math.floor(lowest(points) / 10);
  const high = Math.max(low + 20, 10 * Math.ceil(highest(points) / 10));
  return [low, (low + high) / 2, high];
}

function lowest(points) {
  return Math.min(...points.map((point) => point.min));
}

function highest(points) {
  return Math.max(...points.map((point) => point.max));
}
