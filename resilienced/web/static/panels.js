// The words around the picture. Names are only ever inserted as text.

import { failing, selecting } from "./place.js";
import { parseSvg } from "./view.js";

const MOST_NAMED = 12;
export const byId = (id) => document.getElementById(id);
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const signed = (number) => (number < 0 ? `${number}` : `+${number}`);
export const clock = (time) => new Date(time).toISOString().slice(11, 19);

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat(Infinity));
  return element;
}

const to = (kind, name) => make("a", { href: selecting(kind, name) }, name);
const row = (left, right, className = "") => make("li", { className }, make("span", {}, left), right ? make("span", {}, right) : []);

function names(kind, list, total = list.length) {
  const shown = list.slice(0, MOST_NAMED).map((name, at) => [at ? ", " : "", to(kind, name)]);
  return [shown, total > shown.length ? ` and ${(total - shown.length).toLocaleString("en")} more` : ""];
}

// Leaves what has not changed alone, so that keyboard focus survives a refresh.
function fill(id, ...children) {
  const fresh = make("div", {}, children);
  if (byId(id).innerHTML !== fresh.innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}

export function banner(id, ...content) {
  byId(id).hidden = content.flat().length === 0;
  fill(id, content);
}

function effect(link) {
  if (link.replacement !== null) return ["replaced by ", to("link", link.replacement), ` at ${signed(link.cost_increase)}`];
  return link.effect === "partitioned" ? "nothing replaces it" : "the tree does not need it";
}

function mood(status) {
  if (status.condition !== "whole") return status.condition;
  if (status.silent_count || status.drift_count) return "uncertain";
  return status.unconfirmed_count ? "unconfirmed" : "whole";
}

function showUnconfirmed(status) {
  const links = status.unconfirmed.length ? names("link", status.unconfirmed, status.unconfirmed_count) : "All links: no poll has been heard";
  fill(
    "unconfirmed",
    status.silent_count ? row(["Not answering: ", names("node", status.silent, status.silent_count)], "", "bad") : [],
    status.unconfirmed_count ? row(links) : [],
  );
}

function showDrift(status) {
  const more = status.drift_count - MOST_NAMED;
  const kinds = { new_link: "new link", new_node: "new node", metric: "cost" };
  const rows = status.drift.slice(0, MOST_NAMED).map((drift) => row(drift.message, kinds[drift.kind]));
  const reached = ["Cut off here, but the routers still reach: ", names("node", status.still_reached, status.still_reached_count)];
  fill("drift", status.still_reached_count ? row(reached, "", "bad") : [], rows, more > 0 ? row(`and ${more} more`) : []);
}

export function showStatus(status) {
  const { summary, reload, store } = status;
  document.querySelector("header").className = mood(status);
  document.title = `${status.headline.split(":")[0]} · ${status.name || "resilienced"}`;
  fill("headline", status.headline);
  const sizes = [count(summary.nodes, "node"), count(summary.links, "link"), count(summary.bridges, "bridge")];
  fill("summary", [status.name, ...sizes, `tree weight ${summary.tree_weight}`].filter(Boolean).join(" · "));
  const parts = [...status.sources, ...status.outputs];
  const problems = [
    ...(reload.successful ? [] : [`The topology file does not load, so this is an older one: ${reload.errors[0]}.`]),
    ...(store.healthy ? [] : [`State is not being stored: ${store.error}.`]),
    ...(store.loss ? [`The database was ${store.set_aside ? "corrupt" : "missing"}; ${store.loss}.`] : []),
    ...(status.clock.healthy ? [] : [`Clocks differ: ${status.clock.error}.`]),
    ...parts.filter((part) => !part.healthy).map((part) => `${part.name} is failing.`),
  ];
  banner("problems", problems.map((problem) => `${problem} `));

  const state = (link) => (link.state === "maintenance" ? "drained" : link.flapping ? "flapping" : link.layers?.[0] === "adjacency" ? "no adjacency" : "down");
  const more = status.links.down + status.links.maintenance - MOST_NAMED;
  const out = status.out.slice(0, MOST_NAMED).map((link) => row([to("link", link.link), ": ", effect(link)], state(link)));
  fill("out", out, more > 0 ? row(`and ${more} more`) : []);
  showDrift(status);
  showUnconfirmed(status);
  const heard = (part) => ("last_heard" in part ? (part.last_heard ? `heard ${clock(part.last_heard)} UTC` : "nothing heard") : "ok");
  fill(
    "health",
    parts.map((part) => (part.healthy ? row(part.name, heard(part)) : row(part.name, part.error, "bad"))),
    status.link_state_notes.slice(0, 3).map((note) => row(`link_state: ${note}`)),
    status.unmatched.slice(0, 3).map((event) => row(`Unmatched: ${event.reason}`, clock(event.time))),
    status.not_understood.slice(0, 3).map((event) => row(`Not understood: ${event.line}`, clock(event.time))),
  );
}

export function showRanking(ranking, pretended) {
  for (const id of ["bridges", "vital", "groups"]) byId(id).parentElement.classList.toggle("pretended", pretended);
  fill("bridges", ranking.bridges.map((link) => row(to("link", link.link), `${count(link.nodes_at_risk, "node")} at risk`)));
  fill("vital", ranking.vital.map((link) => row([to("link", link.link), " → ", to("link", link.replacement)], signed(link.cost_increase))));
  fill("groups", ranking.groups.map((group) => row(to("group", group.group), `${count(group.nodes_cut_off, "node")} at risk`)));
}

export function showReports(reports) {
  const today = new Date().toISOString().slice(0, 10);
  const when = (time) => (time.startsWith(today) ? `${clock(time)} UTC` : time.slice(0, 10));
  fill("reports", reports.toReversed().map((report) => row(report.message, when(report.time))));
}

export function showLegend(legend) {
  fill("legend", legend.map((item) => make("li", {}, parseSvg(item.svg), item.label)));
}

export function showFound(found) {
  fill("found", found?.map(({ kind, name }) => row(to(kind, name), kind)) ?? [], found?.length === 0 ? row("Nothing found") : []);
}

function consequences(result) {
  const lists = [["Cut off", "node", "cut_off"], ["Taking over", "link", "promoted"], ["Left unprotected", "link", "unprotected"]];
  return lists
    .filter(([, , key]) => result[key].length)
    .map(([label, kind, key]) => [`${label}: `, names(kind, result[key], result[`${key}_count`])]);
}

export function showWhatIf(failures, result) {
  document.body.classList.toggle("pretending", failures.length > 0);
  const question = `What if ${failures.map(([, name]) => name).join(" and ")} failed?`;
  const back = make("a", { href: "#" }, "Back to the live network");
  banner("pretending", failures.length ? [`${question} ${result.error ?? result.message}. This is not real.`, back] : []);
  fill("outcome", result?.message ? consequences(result).map((line) => row(line)) : []);
}

function aboutLink(link) {
  const end = (side) => [link.segments.includes(link[side]) ? "segment " : "", to("node", link[side]), link[`${side}_port`] ? ` ${link[`${side}_port`]}` : ""];
  const shared = link.shared_groups?.length ? [", but both are in ", names("group", link.shared_groups)] : "";
  const roles = {
    tree: () => ["In the tree. If it fails, it is ", effect(link), shared, "."],
    bridge: () => [`A bridge. If it fails, ${count(link.nodes_at_risk, "node")} would be cut off: `, names("node", link.at_risk, link.nodes_at_risk)],
    spare: () => `A spare, and the replacement for ${count(link.replaces, "link")}.`,
    out: () => [link.state === "down" ? "Down: " : "Drained: ", effect(link), link.drain?.reason ? ` (${link.drain.reason})` : "."],
  };
  return [
    [end("a"), " to ", end("b"), `, weight ${link.weight}`],
    roles[link.role](),
    ...(link.confirmed ? [] : ["No poll confirms its state."]),
    ...(link.path.length ? [[`The cycle runs over ${count(link.path_length, "tree link")}: `, names("link", link.path, link.path_length)]] : []),
    ...(link.groups.length ? [["Groups: ", names("group", link.groups)]] : []),
    ...(link.description ? [link.description] : []),
  ];
}

export function showSelection(selection, details) {
  byId("selection").hidden = !selection;
  if (!selection) return;
  const { kind, name } = selection;
  const aboutOthers = () => [["Links: ", names("link", details.involved, details.involved_count)], `If it failed. ${details.message}.`, ...consequences(details)];
  const lines = details.error ? [details.error] : kind === "link" ? aboutLink(details) : aboutOthers();
  const canFail = !details.error && details.role !== "out";
  const actions = [canFail ? make("a", { href: failing(kind, name) }, "What if this fails") : [], make("a", { href: selecting() }, "Close")];
  fill("selection", make("h3", {}, name), lines.map((line) => make("p", {}, line)), make("p", { className: "actions" }, actions));
}
