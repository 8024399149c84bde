// This module shows partitions, incidents and drains, each with its links folded under it.

import { describeDetours } from "./paths.js";
import { MAX_NAMED, count, fill, make, names, row, rows, sentence, signed, to, when } from "./words.js";

const FEW = 3;

export function effect(link) {
  if (link.ends_cut_off) return "both its ends are cut off";
  if (link.replacement === null) return link.effect === "partitioned" ? "nothing replaces it" : "the tree does not need it";
  return ["replaced by ", to("link", link.replacement), ` at ${signed(link.cost_increase)}`, srlgWarning(link)];
}

function srlgWarning(link) {
  if (!link.shared_groups?.length) return "";
  const diverse = link.diverse_replacement;
  const otherwise = diverse === null ? "no replacement is free of its groups" : [to("link", diverse), ` at ${signed(link.diverse_cost_increase)} shares none`];
  return [", but both are in ", names("group", link.shared_groups), "; ", otherwise];
}

const fact = (label, ...content) => make("p", {}, make("span", { className: "label" }, `${label} `), content);
const stateOf = (link) => (link.flapping ? "flapping" : link.layers?.[0] === "adjacency" ? "no adjacency" : "down");

function folded({ kind, name }, summary, links, total) {
  const list = make("ul", {}, rows(links, total, 100, (link) => row(to("link", link))));
  return make("details", { id: `folded-${kind}-${encodeURIComponent(name)}` }, make("summary", {}, summary), list);
}

const tookOver = (loss) => (loss.promoted_count ? fact("Took over:", names("link", loss.promoted, loss.promoted_count, FEW), ` (tree weight ${signed(loss.added_cost)})`) : []);

function exposure(incident) {
  if (!incident.unprotected_count) return [];
  if (!incident.at_risk_count) return fact("Unprotected:", `${count(incident.unprotected_count, "link")} among the nodes cut off`);
  const lost = ["losing ", to("link", incident.unprotected[0]), " cuts off ", names("node", incident.at_risk, incident.at_risk_count, FEW)];
  return [fact("Unprotected:", names("link", incident.unprotected, incident.unprotected_count, FEW)), fact("Next:", lost)];
}

function card(incident, out) {
  const { kind, name, title, since } = incident;
  const at = kind === "link" ? 0 : title.indexOf(name, title.match(/^(group|segment) (?!is )/)?.[0].length);
  const link = kind === "link" && out.get(name);
  const heading = make("h3", {}, title.slice(0, at), to(kind, name), link ? `: ${stateOf(link)}` : title.slice(at + name.length));
  const cutOff = incident.cut_off_count ? fact("Cut off:", names("node", incident.cut_off, incident.cut_off_count, 6)) : [];
  const lines =
    kind === "link"
      ? [make("p", {}, link ? effect(link) : sentence(incident.message)), link ? describeDetours(link, true).map((line) => make("p", {}, line)) : [], cutOff, exposure(incident)]
      : [
          incident.alternatives.map((other) => fact("Or else:", `${other.kind} `, to(other.kind, other.name), " is down")),
          incident.cut_off_count ? cutOff : fact("Cut off:", kind === "node" ? "no other node" : "no node"),
          tookOver(incident),
          incident.unprotected_count ? exposure(incident) : fact("Unprotected:", "no further link"),
          folded(incident, `${count(incident.links_count, "link")} down`, incident.links, incident.links_count),
        ];
  const className = kind === "link" && !incident.cut_off_count ? "incident" : "incident grave";
  return make("li", { className }, since ? make("time", {}, when(since)) : [], heading, lines);
}

function partitionCard(partition) {
  const causes = rows(partition.incidents, partition.incidents_count, MAX_NAMED, ({ kind, name }) => row([`${kind} `, to(kind, name)]));
  const id = `folded-partition-${encodeURIComponent(partition.name)}`;
  return make(
    "li",
    { className: "incident grave" },
    partition.since ? make("time", {}, when(partition.since)) : [],
    make("h3", {}, names("node", partition.cut_off, partition.cut_off_count), " are cut off together"),
    fact("Parted by:", names("link", partition.links, partition.links_count)),
    tookOver(partition),
    partition.unprotected_count ? exposure(partition) : fact("Unprotected:", "no further link"),
    make("details", { id }, make("summary", {}, count(partition.incidents_count, "incident")), make("ul", {}, causes)),
  );
}

function showDrains(status) {
  const until = (drain) => (drain?.until ? `until ${when(drain.until)}` : "drained");
  const why = (drain) => (drain?.reason ? ` (${drain.reason})` : "");
  const inMaintenance = status.out.filter((link) => link.state === "maintenance");
  const own = inMaintenance.filter((link) => (link.drains?.[0].kind ?? "link") === "link");
  fill(
    "drains",
    rows(status.drains, status.drains_count, MAX_NAMED, (drain) =>
      row([`${drain.kind} `, to(drain.kind, drain.name), `, ${count(drain.links_count, "link")}`, why(drain)], until(drain)),
    ),
    rows(own, own.length + status.links.maintenance - inMaintenance.length, MAX_NAMED, (link) =>
      row([to("link", link.link), ": ", effect(link), why(link.drain)], until(link.drain)),
    ),
  );
}

export function showOut(status) {
  const out = new Map(status.out.map((link) => [link.link, link]));
  const others = status.incidents.filter((incident) => !incident.partition);
  const nOthers = status.partitions.reduce((left, partition) => left - partition.incidents_count, status.incidents_count);
  fill(
    "incidents",
    rows(status.partitions, status.partitions_count, MAX_NAMED, partitionCard),
    rows(others, nOthers, MAX_NAMED, (incident) => card(incident, out)),
  );
  showDrains(status);
}

// A link's report names a replacement that may have failed a moment later, so those of a larger outage are folded too.
export function showReports(reports, status) {
  const largerOutages = status.incidents.filter(({ kind, partition }) => kind !== "link" || partition);
  const drained = status.out.filter((link) => link.drains).map((link) => link.link);
  const isFolded = (report) => [drained, ...largerOutages.map(({ links }) => links)].some((links) => links.includes(report.link ?? report.cause));
  const line = (report) => row(sentence(report.message), when(report.time));
  const [hidden, shown] = [true, false].map((side) => reports.filter((report) => isFolded(report) === side).toReversed());
  const summary = make("summary", {}, `${count(hidden.length, "report")} on the links of the above`);
  fill(
    "reports",
    shown.map(line),
    hidden.length ? make("li", {}, make("details", { id: "folded-reports" }, summary, make("ul", {}, hidden.map(line)))) : [],
    reports[0]?.seq > 1 ? row(`and ${count(reports[0].seq - 1, "earlier report")}: see resilienced history`, "", "more") : [],
  );
}
