// Fills the page's panels from the API's documents.

import { chain } from "./chains.js";
import { charts } from "./chart.js";
import { byId, html, show } from "./dom.js";
import { badge, clock, count, DAY_MS, duration, figure, markerFigure, percent, probeLink, shortName } from "./words.js";

const SCOPES = { receiver: "One receiver", shared: "Shared", undetermined: "Reach unknown" };
const CLOCK_ERROR_SHOWN_MS = 5000;
const BEHIND_SHOWN_MS = 120000;

export function nothing(text, tag = "p") {
  return html(tag, { class: "faint" }, text);
}

// Says how much of a panel's list is shown, and offers the rest.
export function showCount(panel, listed, total, order = "") {
  show(`count-${panel}`, `${listed < total ? `${listed} of ` : ""}${total.toLocaleString("en")}${order}`);
  byId(`more-${panel}`).hidden = listed >= total;
}

export function faultCard(state, heading, text) {
  return html("article", { class: `verdict ${state}` }, heading, html("p", {}, text));
}

// `counts` is the status at the moment `at`, or the present one.
export function showStatus(status, counts, search, at) {
  const button = ([state, number]) => {
    const attributes = { "data-search": state, "aria-pressed": search === state, class: number ? undefined : "none" };
    return html("button", attributes, badge(state, `${number.toLocaleString("en")} ${state}`));
  };
  show("states", Object.entries(counts.states).map(button));
  const present = status.connected ? badge("good", `live ${clock(status.time_ms)}`) : badge("outage", "no broker");
  show("connection", at ? badge("unrated", `as at ${clock(at, { date: true })}`) : present);
  const behind = status.history_behind_ms > BEHIND_SHOWN_MS;
  show("behind", behind && `History is still being worked out for the last ${duration(status.history_behind_ms)}.`);
  const outcomes = Object.entries({ ...status.messages, missed: status.reports_missed });
  const texts = outcomes.map(([outcome, number]) => `${number.toLocaleString("en")} ${outcome.replace("_", " ")}`);
  show("counts", `vqprobe ${status.version} · Messages since the monitor started: ${texts.join(", ")}`);
}

export function showVerdicts({ verdicts, total }, status) {
  const card = (verdict) => {
    const when = verdict.video_time_s === undefined ? `for ${duration(status.time_ms - verdict.since_ms)}` : videoTime(verdict);
    const scope = verdict.scope === "shared" ? `Shared by ${count(verdict.affected, "probe")}` : SCOPES[verdict.scope];
    const heading = [html("b", {}, verdict.located ? "✕ Suspect link" : "? Not located"), verdict.channel, scope, when, verdict.silenced && "silenced"];
    const facts = heading.filter(Boolean).map((fact) => html("span", {}, fact));
    return faultCard(verdict.silenced ? "unknown" : verdict.located ? "outage" : "degraded", html("h2", {}, facts), verdict.text);
  };
  const more = total > verdicts.length && nothing(`And ${count(total - verdicts.length, "more fault")}: see the fleet.`);
  show("verdicts", total ? [verdicts.map(card), more] : calm(status.states));
  document.title = `${total ? `(${total}) ` : ""}Control room · vqprobe`;
}

function calm(states) {
  const all = Object.values(states).reduce((sum, number) => sum + number);
  const troubled = states.outage + states.degraded;
  let text = `No link is suspect. ${states.good.toLocaleString("en")} of ${count(all, "input")} measured as good.`;
  if (troubled) text = `No link is named at present, but ${count(troubled, "input shows", "inputs show")} a fault.`;
  if (states.unknown === all) text = all ? "No probe is reporting, so nothing is known." : "No probe has been heard yet.";
  return faultCard(all && states.good === all ? "good" : "unknown", undefined, text);
}

function videoTime(verdict) {
  return `at ${verdict.video_time_s} s of the video`;
}

export function showChains({ chains, total }, selected, search) {
  showCount("chains", chains.length, total);
  const advice = search ? "No chain matches." : "None yet. Give each probe its --channel and --upstream.";
  show("chains", total ? chains.map((one) => chain(one, selected)) : nothing(advice));
}

// The past has no `nowMs`.
export function showFleet({ probes, total }, selected, nowMs) {
  const row = (probe) => {
    const cells = [
      badge(probe.state),
      [probeLink(probe.name), probe.silenced && html("small", {}, " silenced"), probe.reason && html("small", { class: "reason" }, probe.reason)],
      probe.channel,
      figure(probe.mos, 2, probe.mos_source),
      figure(probe.psnr_db, 1, probe.psnr_source, " dB"),
      markerFigure(probe),
      nowMs && (probe.last_report_ms === undefined ? "never" : `${duration(nowMs - probe.last_report_ms)} ago`),
    ];
    const attributes = { "aria-current": probe.name === selected ? "true" : undefined };
    return html("tr", attributes, cells.map((cell) => html("td", {}, cell)));
  };
  showCount("fleet", probes.length, total, ", worst first");
  show("fleet", total ? probes.map(row) : html("tr", {}, html("td", { colspan: 7, class: "faint" }, "No probe to show.")));
}

export function showAlarms({ alarms, total }, nowMs) {
  const item = (alarm) => {
    const when = alarm.stale ? "when last heard" : `for ${duration(nowMs - alarm.since_ms)}`;
    const name = html("span", { class: `badge ${alarm.stale ? "unknown" : "outage"}` }, html("i", {}, "!"), alarm.name);
    return html("li", { class: "alarm" }, name, probeLink(alarm.probe), html("small", {}, when));
  };
  showCount("alarms", alarms.length, total);
  show("alarms", total ? alarms.map(item) : nothing("None.", "li"));
}

export function showLog({ verdicts }, standing, nowMs) {
  const same = (one, other) => one.since_ms === other.since_ms && one.last_good === other.last_good;
  const end = (verdict) => (standing.some((other) => same(verdict, other)) ? "until now" : `to ${clock(verdict.until_ms)}`);
  const item = (verdict) => {
    const began = clock(verdict.since_ms, { date: nowMs - verdict.since_ms > DAY_MS / 2 });
    const extent = verdict.video_time_s === undefined ? end(verdict) : videoTime(verdict);
    const heading = [`${began} ${extent}`, verdict.channel].filter(Boolean).join(" · ");
    return html("li", {}, html("small", {}, heading), html("p", {}, verdict.text));
  };
  show("log", verdicts.length ? verdicts.map(item) : nothing("Empty.", "li"));
}

export function showSilences(silences, nowMs) {
  const item = ({ id, probe, channel, since_ms: since, until_ms: until, note }) => {
    const [start, end] = [since, until].map((time) => clock(time, { date: true, seconds: false }));
    const what = html("b", {}, probe ? shortName(probe) : `The channel ${channel}`);
    const when = html("small", {}, since > nowMs ? ` ${start} to ${end}` : ` until ${end}`);
    return html("li", {}, html("button", { class: "tool", "data-id": id }, "End"), what, when, note && html("p", {}, note));
  };
  byId("silence-panel").hidden = silences.length === 0;
  show("silences", silences.map(item));
}

export function showDetail(name, probe, series, at) {
  show("detail-name", shortName(name));
  const { health = {}, clock_error_ms: clockError = 0 } = probe ?? {};
  const facts = probe && [
    probe.upstream && `after ${shortName(probe.upstream)}`,
    probe.note,
    probe.sketch_state && probe.sketch_state !== "matched" && `sketch ${probe.sketch_state.replace("_", " ")}`,
    probe.colour_error !== undefined && `colour error ${probe.colour_error.toFixed(1)}`,
    probe.mos_uncertainty !== undefined && `MOS ±${probe.mos_uncertainty.toFixed(2)}`,
    probe.viewer_mos !== undefined && `viewers' MOS ${probe.viewer_mos.toFixed(2)}`,
    probe.scan?.replace("_", " "),
    probe.tone && `levels: ${probe.tone.replace("_", " ")}`,
    probe.scale_x !== undefined && `programme at ${percent(probe.scale_x)} by ${percent(probe.scale_y ?? 1)} of the picture`,
    probe.masked_share > 0 && `${percent(probe.masked_share)} under overlays`,
    probe.video_bit_rate !== undefined && `${(probe.video_bit_rate / 1e6).toFixed(2)} Mb/s`,
    probe.ts_packets_lost > 0 && `${count(probe.ts_packets_lost, "packet")} lost`,
    probe.version && `vqprobe ${probe.version} ${probe.simd ?? ""}`,
    health.cpu_share !== undefined && `${health.cpu_share.toFixed(2)} cores`,
    health.spool_depth > 1 && `${count(health.spool_depth, "report")} waiting`,
    Math.abs(clockError) > CLOCK_ERROR_SHOWN_MS && `clock ${duration(Math.abs(clockError))} ${clockError > 0 ? "fast" : "slow"}`,
  ];
  const state = html("p", {}, badge(probe?.state ?? "unknown"), " ", probe ? probe.reason : "it is not in the fleet");
  show("detail-facts", state, html("small", {}, facts?.filter(Boolean).join(" · ")));
  const intervalMs = 1000 * (probe?.interval_s ?? 1);
  show("charts", series ? charts(series, byId("charts").clientWidth, intervalMs, at) : nothing("Reading the history…"));
}
