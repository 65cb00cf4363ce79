// Incidents: one in full with its pictures and notes, those of a moment, and lists.

import { address, amend, chosen, incidentAddress } from "./address.js";
import { find, get } from "./api.js";
import { byId, html, show } from "./dom.js";
import { faultCard, nothing, showCount } from "./panels.js";
import { neighbours, spanFor } from "./time.js";
import { picture } from "./wall.js";
import { causeBadge, clock, count, DAY_MS, duration, figure, probeLink, shortName, stateOf } from "./words.js";

const INPUTS_SHOWN = 12;
// By then the probes behind the fault have told of it too.
const SETTLED_MS = 5000;
const SHORTEST_SPAN_S = 300;

// Returns the chosen incident, or else only the neighbours of the moment. An incident brings its own moment.
export async function locateIncident(isCurrent) {
  const { incident: id, at, probe, span } = chosen();
  const incident = id && (await find("incident", { id }));
  if (!incident) return { ...(await neighbours(at)), gone: Boolean(id) };
  if (!at && isCurrent()) {
    const { since_ms: since, until_ms: until } = incident.symptoms.find(({ cause }) => cause === incident.cause);
    amend({
      at: Math.min(since + SETTLED_MS, Math.round((since + until) / 2)),
      probe: probe ?? incident.first_bad[0],
      span: span ?? spanFor(Math.max(SHORTEST_SPAN_S, (incident.until_ms - incident.since_ms) / 450)),
    });
  }
  return incident;
}

export function showIncident(incident) {
  byId("incident").hidden = !incident.id;
  byId("incident-gone").hidden = !incident.gone;
  byId("incident").className = incident.id ? `verdict ${stateOf(incident.cause)}` : "";
  if (!incident.id) return;
  const time = (ms) => clock(ms, { date: ms - incident.since_ms > DAY_MS / 2 });
  const symptom = (one) => html("li", {}, causeBadge(one.cause), html("small", {}, ` ${time(one.since_ms)} to ${time(one.until_ms)}`));
  const more = incident.affected > INPUTS_SHOWN && html("li", {}, `and ${count(incident.affected - INPUTS_SHOWN, "other")}`);
  const facts = [
    ["Symptoms", html("ul", {}, incident.symptoms.map(symptom))],
    incident.worst_mos !== undefined && ["Lowest MOS", figure(incident.worst_mos, 2, incident.mos_source)],
    incident.worst_fdr !== undefined && ["Highest FDR", figure(incident.worst_fdr, 2)],
    ["Inputs", html("ul", {}, incident.inputs.slice(0, INPUTS_SHOWN).map((name) => html("li", {}, probeLink(name))), more)],
  ];
  show("incident-facts", heading(incident), html("p", {}, incident.text), html("dl", {}, facts.filter(Boolean).map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)])));
  show("notes", incident.notes.map(({ time_ms: written, note }) => html("li", {}, html("small", {}, `Acknowledged ${clock(written, { date: true })} `), note)));
  const framed = (one, role) => one && html("figure", {}, picture(one), html("figcaption", {}, html("b", {}, role), html("small", {}, `${shortName(one.probe)} · ${clock(one.time_ms)}`)));
  const none = incident.cause !== "offline" && !incident.picture && nothing("No picture of the fault was sent, or it is no longer kept.");
  show("incident-pictures", framed(incident.upstream_picture, "Upstream"), framed(incident.picture, "With the fault"), none);
}

export function showIncidentsThen({ incidents, total }, states, chosenId) {
  const card = (one) => faultCard(stateOf(one.cause), heading(one), html("a", { href: incidentAddress(one.id) }, one.text));
  const more = total > incidents.length && nothing(`And ${count(total - incidents.length, "more incident")}.`);
  const all = Object.values(states).reduce((sum, number) => sum + number);
  const text = all ? `No incident at this moment. ${states.good} of ${count(all, "input")} measured as good.` : "Nothing is known of this moment.";
  const calm = faultCard(all && states.good === all ? "good" : "unknown", undefined, text);
  show("verdicts", total ? [incidents.filter(({ id }) => id !== chosenId).map(card), more] : calm);
}

export function showRecentIncidents({ incidents }, chosenId) {
  show("recent", incidents.length ? incidents.map((one) => item(one, chosenId)) : nothing("None within a day.", "li"));
  byId("all-incidents").href = address({ view: "incidents" });
}

export async function incidentList({ q, period, limits }) {
  const { incidents, total } = await get("incidents", { q, ...period, limit: Math.min(limits.incidents, 10000) });
  return () => {
    showCount("incidents", incidents.length, total, ", newest first");
    show("incidents", total ? incidents.map((one) => item(one)) : nothing("None in this period.", "li"));
  };
}

function extent(incident) {
  const length = duration(incident.until_ms - incident.since_ms);
  return [clock(incident.since_ms, { date: true }), incident.ongoing ? `${length} so far` : length, incident.channel];
}

function remarks(incident) {
  return [incident.notes.length > 0 && "acknowledged", incident.silenced && "silenced"];
}

function heading(incident) {
  const facts = [html("b", {}, `Incident ${incident.id}`), ...extent(incident), ...remarks(incident)];
  return html("h2", {}, facts.filter(Boolean).map((fact) => html("span", {}, fact)));
}

function item(incident, chosenId) {
  const facts = [...extent(incident), ...remarks(incident)].filter(Boolean).join(" · ");
  const link = html("a", { href: incidentAddress(incident.id) }, causeBadge(incident.cause), html("small", {}, facts), html("p", {}, incident.text));
  return html("li", { class: "incident", "aria-current": incident.id === chosenId ? "true" : undefined }, link);
}
