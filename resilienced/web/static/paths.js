// This module describes a link's detours, and the path between two chosen nodes.

import { pathEnds, picking } from "./place.js";
import { byId, fill, formatNumber, make, names, to } from "./words.js";

function describePath(route) {
  const by = route.via.length ? names("node", route.via, route.via.length, 8) : ["link ", names("link", route.path)];
  return ["by ", by, route.equal_paths > 1 ? ` (one of ${formatNumber(route.equal_paths)} equal paths)` : ""];
}

const cost = (route) => (route.cost === route.cost_before ? `, at ${route.cost} as before` : `, at ${route.cost} instead of ${route.cost_before}`);
const describeNone = (route) => (route.no_route ? `there is no route: ${route.no_route}` : "there is no way");
const key = make("span", { className: "key" });
const ends = (route) => [to("node", route.from), " to ", to("node", route.to)];

// Return sentences on a link's detours. A symmetric return path is left out.
export function describeDetours(link, isOut, isSelected = false) {
  if (link.detour_omitted) return ["Select it to see where its traffic goes."];
  if (!link.detour || (link.detour[0].cost === null && !link.detour[0].no_route)) return [];
  const [forward, backward] = link.detour;
  const carries = isOut ? "would carry" : "carries";
  if (!forward.carried && !backward.carried) return [`It ${carries} no traffic between its ends.`];
  const facts = (row, path) => JSON.stringify([row.cost, row.cost_before, row.carried, row.equal_paths, path]);
  const isSymmetric = facts(forward, forward.path) === facts(backward, backward.path?.toReversed() ?? null);
  return (isSymmetric ? [forward] : link.detour).map((row) => {
    if (!row.carried) return [`It ${carries} no traffic from `, ends(row), "."];
    if (row.no_route) return [isOut ? "No route is left from " : "Without it, there is no route from ", ends(row), `: ${row.no_route}.`];
    return [isSelected ? key.cloneNode() : [], isOut ? "Traffic from " : "Without it, traffic from ", ends(row), isOut ? " now goes " : " goes ", describePath(row), cost(row), "."];
  });
}

// `now` is the live path, and `simulated` the one under the what-if, if there is one.
export function showPath(now, simulated) {
  const picked = pathEnds();
  byId("path").hidden = picked.from === null && picked.to === null;
  const pathLine = (label, className, route, costText) =>
    make("p", {}, make("span", { className: `key ${className}` }), `${label}: `, route.cost === null ? describeNone(route) : [describePath(route), costText]);
  let lines = [make("p", {}, "Select the node at the other end.")];
  if (now?.error) lines = [make("p", {}, now.error)];
  else if (now?.from === now?.to && now) lines = [make("p", {}, "Traffic crosses no link.")];
  else if (now) {
    const isBoth = simulated && !simulated.error;
    lines = [pathLine("Now", isBoth ? "former" : "route", now, `, at ${now.cost}`), isBoth ? pathLine("If that happened", "route", simulated, cost(simulated)) : []];
  }
  const end = (name) => (name === null ? "…" : to("node", name));
  const close = make("p", { className: "actions" }, make("a", { href: picking() }, "Close"));
  fill("path", make("h3", {}, "Path from ", end(picked.from), " to ", end(picked.to)), lines, close);
}
