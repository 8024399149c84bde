// The selection and the pretended failures live in the address, so that any view can be linked to:
// #link=ams-fra&fail-group=rhine-duct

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
