// This module keeps the page current. Any report makes it fetch everything again, so it holds no state of its own.

import { ApiError, follow, get, hasToken, setToken } from "./api.js";
import { showReports } from "./incidents.js";
import * as panels from "./panels.js";
import { showPath } from "./paths.js";
import { failures, pathEnds, picking, selecting, selection } from "./place.js";
import * as view from "./view.js";
import { byId, clock } from "./words.js";

const MIN_GAP_MS = 200;
let connected = false;
let lastCurrentAt = null;
let wanted = false;
let refreshing = false;
let shownAddress = null;
let drawn = { svg: "", state: null };

// A drain can be given a new reason or end, and a confirmation can lapse, with no report.
const stateOf = (status) => JSON.stringify([status.seq, status.out, status.drains, status.unconfirmed, status.unconfirmed_count, status.silent]);

// A name in the URL may have left the topology, and so may its routing.
function unlessUnknown(promise) {
  return promise.catch((error) => ([404, 409].includes(error.status) ? { error: error.message } : Promise.reject(error)));
}

function marksFor({ kind, name }, details) {
  const node = { chosen: kind === "node" ? [name] : [], risked: details.cut_off ?? details.at_risk };
  if (kind !== "link") return { node, link: { related: details.involved, closing: details.taking_over } };
  return { node, link: { chosen: [name], closing: [details.replacement], related: details.path, route: details.detour?.flatMap((row) => row.path ?? []) } };
}

function withPath(marks, now, simulated) {
  const picked = Object.values(pathEnds()).filter((name) => name !== null);
  if (!picked.length) return marks;
  const node = { ...marks?.node, picked, stop: [...(now?.via ?? []), ...(simulated?.via ?? [])] };
  if (!now || now.error) return { node, link: marks?.link };
  const isBoth = simulated && !simulated.error;
  return { node, link: { ...marks?.link, route: (isBoth ? simulated : now).path, former: isBoth ? now.path : [] } };
}

async function load() {
  const [address, chosen, failed] = [location.hash, selection(), failures()];
  const ask = (query) => unlessUnknown(get("what-if", [...query, ["limit", 200]]));
  const explain = ({ kind, name }) => (kind === "link" ? unlessUnknown(get("link", { id: name })) : ask([[kind, name]]));
  const ends = Object.entries(pathEnds()).filter(([, name]) => name !== null);
  const trace = (query) => ends.length === 2 && unlessUnknown(get("path", [...ends, ...query]));
  const [status, history, details, outcome, path, simulatedPath] = await Promise.all([
    get("status"),
    get("history", { limit: 10 }),
    chosen && explain(chosen),
    failed.length ? ask(failed) : null,
    trace([]) || null,
    (failed.length && trace(failed)) || null,
  ]);
  const simulated = outcome?.error ? [] : failed;
  const [kind, name] = chosen && !details.error ? [chosen.kind, chosen.name] : (simulated.at(-1) ?? (path && !path.error ? ["node", path.from] : []));
  const picture = await get("map", kind ? [...simulated, [`around-${kind}`, name]] : []);

  if (picture.svg !== drawn.svg) view.show(picture.svg);
  drawn = { svg: picture.svg, state: stateOf(status) };
  byId("note").textContent = picture.note && `${picture.note} Select or search to move.`;
  view.mark(withPath(chosen && !details.error ? marksFor(chosen, details) : null, path, simulatedPath));
  panels.showLegend(picture.legend);
  panels.showStatus(status);
  panels.showRanking(picture.ranking, simulated.length > 0);
  showReports(history.reports, status);
  panels.showWhatIf(failed, outcome);
  panels.showSelection(chosen, details, status);
  showPath(path, simulatedPath);
  if (address !== shownAddress) {
    picture.note ? view.fit() : view.reveal();
    if (chosen) byId("selection").scrollIntoView({ block: "nearest" });
  }
  if (!chosen && !ends.length && !picture.note) view.zoomToIncidents(status.incidents.map(({ kind, name }) => `${kind} ${name}`));
  shownAddress = address;
}

function setStale(error) {
  const locked = error instanceof ApiError && error.status === 401;
  byId("sign-in").hidden = !locked;
  byId("sign-in-why").textContent = hasToken() ? "That token was refused. Token:" : "This daemon needs a token:";
  document.body.classList.toggle("stale", Boolean(error));
  const cause = error instanceof ApiError ? `The daemon refuses: ${error.message}.` : "The daemon cannot be reached.";
  const since = lastCurrentAt ? `This picture is STALE: it was last true at ${clock(lastCurrentAt)} UTC. ` : "";
  panels.banner("stale", error && (since || !locked) ? `${since}${cause} Trying again…` : []);
  if (error) [document.title, drawn.state] = ["Stale · resilienced", null];
  else lastCurrentAt = Date.now();
}

// Run one load at a time, and pause for as long as it took, so that a storm of events floods neither end.
async function refresh() {
  wanted = true;
  if (refreshing) return;
  refreshing = true;
  while (wanted) {
    wanted = false;
    const started = performance.now();
    await load().then(() => connected && setStale(null), setStale);
    if (wanted) await new Promise((resolve) => setTimeout(resolve, Math.max(MIN_GAP_MS, performance.now() - started)));
  }
  refreshing = false;
}

// Health can change without a report, so it is checked on each keepalive.
async function checkHealth() {
  const status = await get("status").catch(setStale);
  if (!status || !connected) return;
  if (stateOf(status) !== drawn.state) return refresh();
  panels.showStatus(status);
  setStale(null);
}

async function search() {
  const q = byId("search").value.trim();
  const answer = q ? await get("search", { q }).catch(setStale) : null;
  if (q === byId("search").value.trim()) panels.showFound(answer);
}

function clearSearch() {
  byId("search").value = "";
  panels.showFound(null);
}

byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", async (event) => {
  if (event.key !== "Enter") return;
  await search();
  byId("found").querySelector("a")?.click();
  byId("map").focus({ preventScroll: true });
});
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.closest("input")) {
    event.preventDefault();
    byId("search").focus();
  } else if (event.key === "Escape") {
    if (byId("search").value) clearSearch();
    else location.hash = selection() ? selecting() : "";
  }
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  byId("token").value = "";
});
byId("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", (dataset.theme = dark ? "light" : "dark"));
});
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";
window.addEventListener("hashchange", () => {
  clearSearch();
  refresh();
});
view.onPick((kind, name) => {
  const open = Object.entries(pathEnds()).filter(([, end]) => end === null);
  location.hash = kind === "node" && open.length === 1 ? picking(open[0][0], name) : selecting(kind, name);
});

follow({
  changed() {
    connected = true;
    refresh();
  },
  alive: checkHealth,
  lost(error) {
    connected = false;
    setStale(error);
  },
});
