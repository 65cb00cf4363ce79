// The wall of thumbnails, worst first.

import { address } from "./address.js";
import { get, url } from "./api.js";
import { bestFigure } from "./chains.js";
import { byId, html, show } from "./dom.js";
import { nothing, showCount } from "./panels.js";
import { badge, clock, shortName } from "./words.js";

export function picture({ id, probe, time_ms: time }) {
  return html("img", { class: "screen", src: url("picture", { id }), alt: `${shortName(probe)} at ${clock(time)}` });
}

export async function wall({ q, at, limits }) {
  const { probes, total } = await get("wall", { q, at_ms: at, limit: limits.wall });
  return () => {
    showCount("wall", probes.length, total, ", worst first");
    byId("no-pictures").hidden = !total || probes.some((probe) => probe.picture);
    show("wall", total ? probes.map(tile) : nothing("No probe to show."));
  };
}

function tile(probe) {
  // An input that has no picture now must not seem to show its last one.
  const blank = probe.state === "unknown" ? "not heard" : probe.no_signal_s > 0 ? "no signal" : !probe.picture && "no picture";
  return html(
    "a",
    { class: `node tile ${probe.state}`, href: address({ view: undefined, probe: probe.name }) },
    blank ? html("div", { class: "screen" }, blank) : picture(probe.picture),
    html("strong", {}, shortName(probe.name)),
    html("span", {}, badge(probe.state), bestFigure(probe)),
    html("small", {}, [probe.channel, !blank && clock(probe.picture.time_ms), probe.reason].filter(Boolean).join(" · ")),
  );
}
