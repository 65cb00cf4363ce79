// Availability over a period, by channel, site or probe, worst first.

import { address, go } from "./address.js";
import { get, url } from "./api.js";
import { byId, html, show, svg } from "./dom.js";
import { showCount } from "./panels.js";
import { clock, exactDuration, shortName } from "./words.js";

const PARTS = { unavailable_s: "outage", errored_s: "degraded", unknown_s: "unknown" };
const COLUMNS = { unavailable_s: "Unavailable", errored_s: "Errored", unknown_s: "Unknown", unrated_s: "Unrated", under_mos_s: "Under the MOS" };

export async function availability({ q, by, mos, period, limits }) {
  const query = { q, by, mos, ...period };
  const report = await get("availability", { ...query, limit: limits.availability });
  return () => {
    const { rows, total, all } = report;
    const worst = Math.max(...rows.map(lostShare), Number.MIN_VALUE);
    showCount("availability", rows.length, total, ", worst first");
    byId("by").value = report.by;
    byId("mos").value = report.mos;
    byId("availability-csv").href = url("availability.csv", query);
    const lines = rows.map((row) => line(row, link(report.by, row.name), worst));
    const empty = html("tr", {}, html("td", { colspan: 9, class: "faint" }, "Nothing was watched in this period."));
    show("availability", total ? lines : empty);
    show("availability-all", total > 1 && line(all, "All", worst));
    show("availability-period", [report.from_ms, report.to_ms].map((time) => clock(time, { date: true, seconds: false })).join(" to "));
  };
}

function lostShare(row) {
  return Object.keys(PARTS).reduce((sum, key) => sum + row[key], 0) / row.total_s;
}

// A channel or a site leads to its probes, and a probe to its incidents.
function link(by, name) {
  if (!name) return "No channel";
  const changes = by === "probe" ? { view: "incidents", q: name } : { by: "probe", q: by === "site" ? `${name}/` : name };
  return html("a", { href: address(changes) }, by === "probe" ? shortName(name) : name);
}

function line(row, name, worst) {
  // Rounded down, so that 100% means that nothing was lost.
  const percent = `${(Math.floor(row.availability * 1e5 + 1e-6) / 1e3).toFixed(3)}%`;
  const times = Object.entries(COLUMNS).map(([key, label]) => html("td", { "data-label": label, class: row[key] ? undefined : "faint" }, exactDuration(row[key])));
  return html("tr", {}, html("td", {}, name), html("td", {}, html("b", {}, percent)), html("td", {}, bar(row, worst)), times, html("td", { "data-label": "Inputs" }, row.inputs.toLocaleString("en")));
}

function bar(row, worst) {
  let x = 0;
  const parts = Object.entries(PARTS).map(([key, state]) => {
    const width = (100 * row[key]) / row.total_s / worst;
    x += width;
    return svg("rect", { class: `state ${state}`, x: x - width, width, height: 1 });
  });
  const label = `${(100 * lostShare(row)).toPrecision(2)}% of the time was lost`;
  return svg("svg", { class: "bar", viewBox: "0 0 100 1", preserveAspectRatio: "none", role: "img", "aria-label": label }, svg("title", {}, label), parts);
}

for (const id of ["by", "mos"]) byId(id).addEventListener("change", () => go({ [id]: byId(id).value }));
