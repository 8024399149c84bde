// This module fills in the header, the banners and the side panel.

import { effect, showOut } from "./incidents.js";
import { describeDetours } from "./paths.js";
import { failing, picking, selecting, withoutFailures } from "./place.js";
import { parseSvg } from "./view.js";
import { MAX_NAMED, byId, clock, count, fill, formatNumber, make, more, names, printable, row, rows, sentence, signed, to } from "./words.js";

const MAX_COUNTED = 1000; // A search stops counting each kind here.

export function banner(id, ...content) {
  byId(id).hidden = content.flat().length === 0;
  fill(id, content);
}

function headerClass(status) {
  if (status.condition !== "whole") return status.condition;
  if (status.no_view.length || status.silent_count || status.drift_count) return "uncertain";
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
  const kinds = { new_link: "new link", new_node: "new node", metric: "cost" };
  const drifts = rows(status.drift, status.drift_count, MAX_NAMED, (drift) => row(drift.message, kinds[drift.kind]));
  const reached = ["Cut off here, but the routers still reach: ", names("node", status.still_reached, status.still_reached_count)];
  fill("drift", status.still_reached_count ? row(reached, "", "bad") : [], drifts);
}

export function showStatus(status) {
  const { summary, reload, store } = status;
  document.querySelector("header").className = headerClass(status);
  const worst = status.no_view.length ? undefined : (status.partitions[0] ?? status.incidents[0]);
  document.title = printable(`${worst?.title ?? status.headline.split(":")[0]} · ${status.name || "resilienced"}`);
  // The clause that says what is down is large, and the rest of the headline goes under it.
  const name = status.partitions[0]?.cut_off[0] ?? worst?.name;
  const cut = status.no_view.length ? status.headline.indexOf(". ") : name ? status.headline.indexOf("; ", status.headline.indexOf(name) + name.length) : -1;
  const [lead, rest] = cut < 0 ? [status.headline, ""] : [status.headline.slice(0, cut + 2), status.headline.slice(cut + 2)];
  fill("headline", sentence(lead), rest ? make("small", {}, sentence(rest)) : []);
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

  showOut(status);
  showDrift(status);
  showUnconfirmed(status);
  const few = (list, makeRow) => rows(list, list.length, 3, makeRow);
  const heard = (part) => ("last_heard" in part ? (part.last_heard ? `heard ${clock(part.last_heard)} UTC` : "nothing heard") : "ok");
  fill(
    "health",
    parts.map((part) => (part.healthy ? row(part.name, heard(part)) : row(part.name, part.error, "bad"))),
    few(status.link_state_notes, (note) => row(`link_state: ${note}`)),
    few(status.unmatched, (event) => row(`Unmatched: ${event.reason}`, clock(event.time))),
    few(status.not_understood, (event) => row(`Not understood: ${event.line}`, clock(event.time))),
  );
}

export function showRanking(ranking, simulated) {
  for (const id of ["bridges", "vital", "detours", "groups"]) byId(id).parentElement.classList.toggle("pretended", simulated);
  const ranked = (id, makeRow) => fill(id, rows(ranking[id], ranking[`${id}_count`], MAX_NAMED, makeRow));
  const age = (at) => (at < ranking.new_bridges_count ? make("span", { className: "new" }, "new") : []);
  ranked("bridges", (link, at) => row([age(at), to("link", link.link)], `${count(link.nodes_at_risk, "node")} at risk`));
  ranked("vital", (link) => row([to("link", link.link), " → ", to("link", link.replacement)], signed(link.cost_increase)));
  const way = (link) => (link.via.length ? ["by ", names("node", link.via, link.via.length, 3)] : names("link", link.path));
  const detour = (link) => row([to("link", link.link), ": ", link.no_route ?? way(link)], link.no_route ? "no route" : signed(link.cost_increase));
  ranking.detours_omitted ? fill("detours", row(ranking.detours_omitted, "", "more")) : ranked("detours", detour);
  ranked("groups", (group) => row(to("group", group.group), `${count(group.nodes_cut_off, "node")} at risk`));
}

export function showLegend(legend) {
  fill("legend", legend.map((item) => make("li", {}, parseSvg(item.svg), item.label)));
}

export function showFound(answer) {
  if (!answer) return fill("found");
  const { found, found_count: total } = answer;
  const rest = total < MAX_COUNTED ? more(total, found.length) : row(`and at least ${formatNumber(total - found.length)} more`, "", "more");
  fill("found", found.map(({ kind, name }) => row(to(kind, name), kind)), total ? rest : row("Nothing found"));
}

function consequences(result) {
  const lists = [["Cut off", "node", "cut_off"], ["Taking over", "link", "taking_over"], ["Left unprotected", "link", "unprotected"]];
  return lists
    .filter(([, , key]) => result[key].length)
    .map(([label, kind, key]) => [`${label}: `, names(kind, result[key], result[`${key}_count`])]);
}

export function showWhatIf(failures, result) {
  document.body.classList.toggle("pretending", failures.length > 0);
  const question = `What if ${failures.map(([, name]) => name).join(" and ")} failed?`;
  const back = make("a", { href: withoutFailures() }, "Back to the live network");
  banner("pretending", failures.length ? [`${question} ${result.error ?? result.message}. This is not real.`, back] : []);
  const detours = result?.failed_detours?.filter((each) => (each.cost !== null || each.no_route) && each.carried) ?? [];
  const detourRow = (each) => row(["Traffic from ", to("node", each.from), " to ", to("node", each.to), each.no_route ? `: no route, since ${each.no_route}` : `: ${each.cost} instead of ${each.cost_before}`]);
  fill("outcome", result?.message ? consequences(result).map((line) => row(line)) : [], rows(detours, detours.length, 6, detourRow));
}

function describeLink(link, nodeOrGroup) {
  const end = (side) => [link.segments.includes(link[side]) ? "segment " : "", to("node", link[side]), link[`${side}_port`] ? ` ${link[`${side}_port`]}` : ""];
  const roles = {
    tree: () => ["In the tree. If it fails, it is ", effect(link), "."],
    bridge: () => [`A bridge. If it fails, ${count(link.nodes_at_risk, "node")} would be cut off: `, names("node", link.at_risk, link.nodes_at_risk)],
    spare: () => `A spare, and the replacement for ${count(link.replaces, "link")}.`,
    out: () => [link.state === "down" ? "Down" : "Drained", nodeOrGroup ? [` with ${nodeOrGroup.kind} `, to(nodeOrGroup.kind, nodeOrGroup.name)] : [": ", effect(link)], link.drain?.reason ? ` (${link.drain.reason})` : "."],
  };
  return [
    [end("a"), " to ", end("b"), `, weight ${link.weight}`],
    roles[link.role](),
    ...(link.unprotects_count ? [["Its failure would leave unprotected: ", names("link", link.unprotects, link.unprotects_count)]] : []),
    ...describeDetours(link, link.role === "out", true),
    ...(link.confirmed ? [] : ["No poll confirms its state."]),
    ...(link.path.length ? [[`The cycle runs over ${count(link.path_length, "tree link")}: `, names("link", link.path, link.path_length)]] : []),
    ...(link.groups.length ? [["Groups: ", names("group", link.groups)]] : []),
    ...(link.description ? [link.description] : []),
  ];
}

export function showSelection(selection, details, status) {
  byId("selection").hidden = !selection;
  if (!selection) return;
  const { kind, name } = selection;
  const isOut = kind === "link" ? details.role === "out" : details.failed_count === 0;
  const ifItFailed = () => (isOut ? ["None of them is up."] : [`If it failed. ${details.message}.`, ...consequences(details)]);
  const nodeOrGroupOf = (link) => status.incidents.find((each) => each.kind !== "link" && each.links.includes(name)) ?? link.drains?.find((each) => each.kind !== "link");
  const incident = status.incidents.find((each) => each.kind === kind && each.name === name);
  const describeNodeOrGroup = () => (incident ? [[sentence(incident.message), "."]] : [["Links: ", names("link", details.involved, details.involved_count)], ...ifItFailed()]);
  const lines = details.error ? [details.error] : kind === "link" ? describeLink(details, nodeOrGroupOf(details)) : describeNodeOrGroup();
  const isEnd = kind === "node" && status.routing && !details.error;
  const picks = isEnd ? ["from", "to"].map((end) => make("a", { href: picking(end, name) }, `Path ${end} here`)) : [];
  const canFail = !details.error && !isOut;
  const actions = [canFail ? make("a", { href: failing(kind, name) }, "What if this fails") : [], picks, make("a", { href: selecting() }, "Close")];
  fill("selection", make("h3", {}, name), lines.map((line) => make("p", {}, line)), make("p", { className: "actions" }, actions));
}
