// Where traffic goes: round a link, and between two nodes that were picked.

import { pathEnds, picking } from "./place.js";
import { byId, figure, fill, make, names, to } from "./words.js";

function way(route) {
  const by = route.via.length ? names("node", route.via, route.via.length, 8) : ["link ", names("link", route.path)];
  return ["by ", by, route.equal_paths > 1 ? ` (one of ${figure(route.equal_paths)} equal paths)` : ""];
}

const cost = (route) => (route.cost === route.cost_before ? `, at ${route.cost} as before` : `, at ${route.cost} instead of ${route.cost_before}`);
const key = make("span", { className: "key" });
const ends = (route) => [to("node", route.from), " to ", to("node", route.to)];

// Sentences on a link's detours. The way back goes unsaid if it is the same.
export function aboutDetours(link, isOut, isSelected = false) {
  if (link.detour_omitted) return ["Select it to see where its traffic goes."];
  if (!link.detour || link.detour[0].cost === null) return [];
  const [there, back] = link.detour;
  const carries = isOut ? "would carry" : "carries";
  if (!there.carried && !back.carried) return [`It ${carries} no traffic between its ends.`];
  const facts = (row, path) => JSON.stringify([row.cost, row.cost_before, row.carried, row.equal_paths, path]);
  const isMirrored = facts(there, there.path) === facts(back, back.path.toReversed());
  return (isMirrored ? [there] : link.detour).map((row) =>
    row.carried
      ? [isSelected ? key.cloneNode() : [], isOut ? "Traffic from " : "Without it, traffic from ", ends(row), isOut ? " now goes " : " goes ", way(row), cost(row), "."]
      : [`It ${carries} no traffic from `, ends(row), "."],
  );
}

// `now` is the live path, and `pretended` the one under the what-if, if there is one.
export function showPath(now, pretended) {
  const picked = pathEnds();
  byId("path").hidden = picked.from === null && picked.to === null;
  const told = (label, className, route, price) =>
    make("p", {}, make("span", { className: `key ${className}` }), `${label}: `, route.cost === null ? "there is no way" : [way(route), price]);
  let lines = [make("p", {}, "Select the node at the other end.")];
  if (now?.error) lines = [make("p", {}, now.error)];
  else if (now?.from === now?.to && now) lines = [make("p", {}, "Traffic crosses no link.")];
  else if (now) {
    const isBoth = pretended && !pretended.error;
    lines = [told("Now", isBoth ? "former" : "route", now, `, at ${now.cost}`), isBoth ? told("If that happened", "route", pretended, cost(pretended)) : []];
  }
  const end = (name) => (name === null ? "…" : to("node", name));
  const close = make("p", { className: "actions" }, make("a", { href: picking() }, "Close"));
  fill("path", make("h3", {}, "Path from ", end(picked.from), " to ", end(picked.to)), lines, close);
}
