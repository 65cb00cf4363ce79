// Draws a chain as a tree, from the source on the left to the receivers on the right.

import { address } from "./address.js";
import { html } from "./dom.js";
import { badge, figure, markerFigure, shortName } from "./words.js";

export function chain({ channel, root }, selected) {
  const tree = html("div", { class: "wide" }, html("ul", { class: "tree" }, branch(root, selected)));
  return html("article", { class: "chain" }, html("h3", {}, channel ?? "No channel"), tree);
}

function branch(node, selected) {
  const behind = [node.children.map((child) => branch(child, selected)), notListed(node.not_listed)];
  return html(
    "li",
    { class: node.suspect_link ? "suspect" : undefined },
    node.upstream && html("span", { class: "link" }, node.suspect_link && html("b", {}, "✕ suspect")),
    card(node, selected),
    node.children.length > 0 && html("ul", {}, behind),
  );
}

function card(node, selected) {
  const attributes = {
    class: `node ${node.state}`,
    href: node.device && address({ probe: node.name }),
    title: [shortName(node.name), node.reason].filter(Boolean).join(": "),
    "aria-current": node.name === selected ? "true" : undefined,
  };
  const lines = [html("strong", {}, shortName(node.name)), html("span", {}, badge(node.state), bestFigure(node))];
  return html("a", attributes, lines);
}

export function bestFigure(node) {
  if (node.mos !== undefined) return html("span", {}, figure(node.mos, 1, node.mos_source));
  return node.fdr !== undefined && html("span", {}, html("small", {}, "FDR "), markerFigure(node));
}

function notListed(states) {
  const counts = Object.entries(states).map(([state, number]) => badge(state, `${number} ${state}`));
  const rest = html("span", { class: "node rest" }, html("small", {}, "and more:"), counts);
  return counts.length > 0 && html("li", {}, html("span", { class: "link" }), rest);
}
