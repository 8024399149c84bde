// The selection, the ends of a path and the simulated failures are kept in the URL, so that any view can be linked to:
// #link=ams-fra&from=lon&to=vie&fail-group=rhine-duct

const KINDS = ["link", "node", "group"];
const current = () => new URLSearchParams(location.hash.slice(1));

export function selection() {
  const kind = KINDS.find((each) => current().has(each));
  return kind ? { kind, name: current().get(kind) } : null;
}

export const failures = () => KINDS.flatMap((kind) => current().getAll(`fail-${kind}`).map((name) => [kind, name]));

export function selecting(kind, name) {
  const address = current();
  KINDS.forEach((each) => address.delete(each));
  if (kind) address.set(kind, name);
  return `#${address}`;
}

export function failing(kind, name) {
  const address = new URLSearchParams(selecting().slice(1));
  if (!address.has(`fail-${kind}`, name)) address.append(`fail-${kind}`, name);
  return `#${address}`;
}

export const pathEnds = () => ({ from: current().get("from"), to: current().get("to") });

// Return the URL that sets one end of the path or, with no end, clears both.
export function picking(end, name) {
  const address = new URLSearchParams(end ? selecting().slice(1) : location.hash.slice(1));
  if (end) address.set(end, name);
  else ["from", "to"].forEach((each) => address.delete(each));
  return `#${address}`;
}

export function withoutFailures() {
  const address = current();
  KINDS.forEach((kind) => address.delete(`fail-${kind}`));
  return `#${address}`;
}
