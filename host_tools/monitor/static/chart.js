// Draws an input's states and figures over time. Each source has a line of its own pattern, and a gap in the reports
// stays a gap. Lost time is at least `LEAST_WIDTH` wide, however long the span.

import { html, svg } from "./dom.js";
import { badge, clock, exactDuration } from "./words.js";

const HEIGHT = 104;
const STRIP_HEIGHT = 18;
const LEAST_WIDTH = 3;
// The worst is drawn last.
const LOSSES = ["degraded", "unknown", "outage"];
const MARGIN = { left: 32, right: 8, top: 6, bottom: 20 };
const TIME_STEPS_S = [15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 86400, 2 * 86400, 7 * 86400, 28 * 86400, 91 * 86400];
const KINDS = {
  mos: { title: "MOS", hint: "5 is best", ticks: () => [1, 3, 5] },
  psnr_db: { title: "PSNR", hint: "dB, higher is better", ticks: decibelTicks },
  fdr: { title: "FDR", hint: "0 is best", ticks: (points) => (highest(points) > 0.5 ? [0, 0.5, 1] : [0, 0.25, 0.5]) },
};

export function charts(series, width, intervalMs, at) {
  const frame = { series, width, at, x: scale(series.from_ms, series.to_ms, MARGIN.left, width - MARGIN.right) };
  const figures = Object.entries(KINDS).map(([key, kind]) => {
    const points = series[key];
    const sources = [...new Set(points.map((point) => point.source))];
    const caption = html("figcaption", {}, html("b", {}, kind.title), html("small", {}, kind.hint), sources.map(legend));
    const body = points.length
      ? plot(kind, frame, points, sources, 2.5 * Math.max(series.step_ms, intervalMs))
      : html("p", { class: "faint" }, "Not measured in this time.");
    return html("figure", { id: `chart-${key}` }, caption, body);
  });
  return [strip(frame), figures];
}

// The time that a click on a chart points at, if it was on one.
export function timeUnder({ target, clientX }) {
  const chart = target.closest("svg[data-from]");
  if (!chart) return undefined;
  const { left, right } = chart.getBoundingClientRect();
  const [from, to] = [chart.dataset.from, chart.dataset.to].map(Number);
  return Math.min(to, Math.round(scale(left + MARGIN.left, right - MARGIN.right, from, to)(clientX)));
}

function scale(low, high, start, end) {
  return (value) => +(start + ((value - low) / (high - low)) * (end - start)).toFixed(1);
}

function canvas({ series, width, at, x }, height, bottom, label, ...parts) {
  const cursor = at && svg("path", { class: "cursor", d: `M${x(at)} 0V${bottom}` });
  const attributes = { width, height, role: "img", "aria-label": label, "data-from": series.from_ms, "data-to": series.to_ms };
  return svg("svg", attributes, parts, cursor);
}

// One path over every step that has time in a state. `extent` gives a step's top and bottom.
function blocks({ series, x }, kind, state, extent) {
  const steps = series.states.filter((step) => step[`${state}_s`]);
  const outline = (step) => {
    const [start, end] = [Math.max(step.time_ms, series.from_ms), Math.min(step.time_ms + series.step_ms, series.to_ms)].map(x);
    const [top, bottom] = extent(step);
    return `M${start} ${top}H${Math.max(end, start + (LOSSES.includes(state) ? LEAST_WIDTH : 0))}V${bottom}H${start}Z`;
  };
  return steps.length > 0 && svg("path", { class: `${kind} ${state}`, d: steps.map(outline).join("") });
}

// The kinds of loss in one step share its height, so that none hides another.
function strip(frame) {
  const lane = (state) => (step) => {
    const losses = LOSSES.filter((loss) => step[`${loss}_s`]);
    return [0, 1].map((edge) => ((losses.indexOf(state) + edge) * STRIP_HEIGHT) / losses.length);
  };
  const sound = ["good", "unrated"].map((state) => blocks(frame, "state", state, () => [5, STRIP_HEIGHT - 5]));
  const lost = LOSSES.map((state) => blocks(frame, "state", state, lane(state)));
  const sums = LOSSES.map((state) => [state, frame.series.states.reduce((sum, step) => sum + (step[`${state}_s`] ?? 0), 0)]);
  const totals = sums.filter(([, seconds]) => seconds).reverse().map(([state, seconds]) => badge(state, `${exactDuration(seconds)} ${state}`));
  const caption = html("figcaption", {}, html("b", {}, "State"), html("small", {}, "click a chart to go to that moment"));
  const states = canvas(frame, STRIP_HEIGHT, STRIP_HEIGHT, "States over time", sound, lost);
  return html("figure", { id: "chart-states" }, caption, states, html("p", { class: "totals" }, totals));
}

function lineClass(source) {
  return `line ${["reference", "sketch", "marker"].includes(source) ? source : "other"}`;
}

function legend(source) {
  const sample = svg("svg", { width: 24, height: 8 }, svg("path", { class: lineClass(source), d: "M1 4H23" }));
  return html("small", { class: "legend" }, sample, source ?? "source not stated");
}

function plot(kind, frame, points, sources, gapMs) {
  const { series: { from_ms: from, to_ms: to }, width, x } = frame;
  const ticks = kind.ticks(points);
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
    const path = (run, key) => run.map((point) => `${x(Math.min(to, Math.max(from, point.time_ms)))} ${y(point[key])}`).join("L");
    const band = runs.map((run) => `M${path(run, "max")}L${path([...run].reverse(), "min")}Z`).join("");
    const line = runs.map((run) => `M${path(run, "mean")}h0.1`).join("");
    return [svg("path", { class: "band", d: band }), svg("path", { class: lineClass(source), d: line })];
  });
  const label = `${kind.title} between ${lowest(points).toFixed(2)} and ${highest(points).toFixed(2)}`;
  const bottom = HEIGHT - MARGIN.bottom;
  const gaps = ["unknown", "outage"].map((state) => blocks(frame, "gap", state, () => [MARGIN.top, bottom]));
  return canvas(frame, HEIGHT, bottom, label, svg("title", {}, label), grid, times, lines, gaps);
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
