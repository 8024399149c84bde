"""The sentences that go in documents' `message` fields, and that the commands print."""

from resilienced.api_types.analysis import Summary
from resilienced.api_types.links import Drained, Link, Notes, Outage, TreeLink
from resilienced.api_types.paths import InWords, describe_detours
from resilienced.api_types.reports import (
    LinkReport,
    Outcome,
    ProtectionChange,
    ProtectionReport,
    StateChange,
    StateLost,
    StateMoved,
    TopologyChange,
)
from resilienced.support.text import count, listing, signed

_NO_ADJACENCY = " (adjacency lost)"
_PLAIN_EFFECTS: dict[Outcome, str] = {
    "spare_lost": "it was a spare, so the tree is unchanged",
    "rejoined": "it heals a partition",
    "spare_restored": "it is a spare",
    "still_out": "it was out of service already",
}


def describe_summary(summary: Summary) -> str:
    return (
        f"{count(summary['nodes'], 'node')}, {count(summary['links'], 'link')}, "
        f"{count(summary['components'], 'component')}, {count(summary['bridges'], 'bridge')}, "
        f"tree weight {summary['tree_weight']}"
    )


def describe_replacement(link_id: str | None, cost_increase: float | None, if_none: str = "none") -> str:
    return if_none if cost_increase is None else f"{link_id} at {signed(cost_increase)}"


def describe_most_vital(row: TreeLink) -> str:
    replacement = describe_replacement(row["replacement"], row["cost_increase"])
    return f"Most vital link: {row['link']}, replaced by {replacement}"


def describe_shared_risk(link: LinkReport | Outage | Link, opening: str = "") -> list[str]:
    """Warn, in one clause, if a link shares an SRLG with its replacement, which `opening` names if it is given."""
    if not link.get("shared_groups"):
        return []
    shares = f"{opening or link['replacement']} shares {listing(link['shared_groups'], limit=3)} with it"
    if "diverse_replacement" not in link:  # From an older daemon.
        return [shares]
    if link["diverse_replacement"] is None:
        return [f"{shares}, and no replacement is free of its groups"]
    diverse = describe_replacement(link["diverse_replacement"], link["diverse_cost_increase"])
    return [f"{shares}, and the cheapest that shares no group is {diverse}"]


def _takeover(link_id: str | None, cost_increase: float) -> str:
    return f"{link_id} replaces it at {signed(cost_increase)}"


def describe_link(report: LinkReport, in_words: InWords) -> str:
    link, outcome = report["link"], report["outcome"]
    state: str = "in maintenance" if report["state"] == "maintenance" else report["state"]
    if report.get("flapping"):
        state += " (flapping, so held down until it is quiet)"
    elif report.get("layer") == "adjacency":
        state += _NO_ADJACENCY
    if "drain" in report and report["drain"]["until"]:
        state += f" until {report['drain']['until']}"
    if outcome == "unchanged":
        return f"{link} is still {state}"
    if report["cost_increase"] is not None:
        effect = _takeover(report["replacement"], report["cost_increase"])
    elif outcome == "partitioned":
        names = listing(in_words(report["cut_off"]), report["nodes_cut_off"])
        effect = f"nothing replaces it, and {count(report['nodes_cut_off'], 'node')} cut off: {names}"
    elif outcome == "restored":
        effect = f"it is back in the tree, and {report['displaced']} is a spare"
    else:
        effect = _PLAIN_EFFECTS[outcome]
    return "; ".join(
        [
            f"{link} is {state}",
            effect,
            *describe_detours(report, in_words, is_report=True),
            *describe_shared_risk(report),
        ]
    )


def describe_remark(report: LinkReport, notes: Notes, is_out_in_file: bool, hides_partition: bool) -> str:
    """Word what a report's message adds to its fields: why a link is in maintenance, or why its state is unchanged."""
    if hides_partition:
        return ", and the network stays split there, with no alert while the drain lasts"
    if others := [f"{each['kind']} {each['name']}" for each in notes.get("drains", ()) if each["kind"] != "link"]:
        return f" (drained with {listing(others)})"
    if report["outcome"] != "unchanged":
        return ""
    if is_out_in_file:
        return ", because the topology file says so"
    return f" at {notes['down_at'][0]}" if len(notes.get("down_at", ())) == 1 else ""


def _protection_clauses(change: ProtectionChange) -> list[str]:
    clauses = []
    if change["unprotected"]:
        clauses.append(f"now unprotected: {listing(change['unprotected'], change['unprotected_count'])}")
    if change["protected"]:
        clauses.append(f"protected again: {listing(change['protected'], change['protected_count'])}")
    return clauses


def describe_protection(report: ProtectionReport) -> str:
    if report["unprotected"] == [report["cause"]]:
        return f"{report['cause']} is back as a bridge, so it is unprotected"
    return "; ".join(_protection_clauses(report))


def describe_state_change(change: StateChange) -> list[str]:
    def named(each: StateMoved | StateLost) -> str:
        return f"{each['kind']} {each['link']}" if "kind" in each else each["link"]

    clauses = []
    if moved := [f"{named(each)} to {each['to']}" for each in change.get("state_moved", [])]:
        clauses.append(f"state followed {listing(moved, change['state_moved_count'], limit=5)}")
    if lost := [f"{named(each)} ({each['reason']})" for each in change.get("state_lost", [])]:
        clauses.append(f"state could not follow {listing(lost, change['state_lost_count'], limit=5)}")
    return clauses


def describe_reload(change: TopologyChange, old_routing: str, routing: str) -> str:
    edits = (
        ("link", "added", change["links_added"], change["links_added_count"]),
        ("link", "removed", change["links_removed"], change["links_removed_count"]),
        ("link", "changed", change["links_changed"], change["links_changed_count"]),
        ("node", "added", change["nodes_added"], change["nodes_added_count"]),
        ("node", "removed", change["nodes_removed"], change["nodes_removed_count"]),
    )
    clauses = [
        f"{count(total, noun)} {verb} ({listing(names, total, limit=5)})" for noun, verb, names, total in edits if total
    ]
    if routing != old_routing:
        clauses.append(f"routing is now {routing}" if routing else "routing is now off, so reports have no detours")
    if change["tree_weight_change"]:
        clauses.append(f"tree weight {signed(change['tree_weight_change'])}")
    if change["cut_off"]:
        clauses.append(f"cut off: {listing(change['cut_off'], change['cut_off_count'])}")
    clauses += _protection_clauses(change) + describe_state_change(change)
    return f"topology reloaded: {'; '.join(clauses) or 'the links are the same'}"


def describe_outage(outage: Outage | Link, in_words: InWords = list) -> str:
    """Say that a link is out, and what that does to the network now."""
    if outage["state"] == "maintenance":
        state = "in maintenance"
    elif outage.get("flapping"):
        state = "flapping, and held down"
    elif outage.get("layers") == ["adjacency"]:
        state = "down" + _NO_ADJACENCY
    else:
        state = "down"
    if outage.get("ends_cut_off"):
        return f"{outage['link']} is {state}; both its ends are cut off"
    if outage["cost_increase"] is not None:
        effect = _takeover(outage["replacement"], outage["cost_increase"])
    elif outage["effect"] == "partitioned":
        effect = "nothing replaces it"
    else:
        effect = "the tree does not need it"
    return "; ".join(
        [f"{outage['link']} is {state}", effect, *describe_detours(outage, in_words), *describe_shared_risk(outage)]
    )


def describe_still_reached(names: list[str]) -> str:
    """Make the clause that follows the names of cut-off nodes if the routers still reach some."""
    return f", though the routers still reach {listing(names, limit=3)}" if names else ""


def state_dir_warning(sources: list[str]) -> str:
    """Warn of what a restart does without a `state_dir`, if there is a source besides the one that is always on."""
    if not (configured := [name for name in sources if name != "alertmanager"]):
        return ""
    return (
        f"there is no state_dir, so a restart forgets the outages found by {listing(configured)}, "
        "and may then give paths over dead links; set state_dir"
    )


def describe_drain(drain: Drained) -> str:
    until = f"drained until {drain['until'] or 'undrained'}"
    return f"{until} ({drain['reason']})" if drain["reason"] else until


def describe_refusal(what: str, cut_off: list[str], total: int) -> str:
    nodes = f"{count(total, 'node')} ({listing(cut_off, total)})"
    return f"draining {what} would cut off {nodes}; restore another path first, or force it"


def describe_notes(notes: Notes) -> str:
    """Say why a link is out."""
    reasons = []
    for drain in notes.get("drains", ()):
        whose = "" if drain["kind"] == "link" else f"{drain['kind']} {drain['name']} is "
        reasons.append(whose + describe_drain(drain))
    if "drain" in notes and not reasons:
        reasons.append(describe_drain(notes["drain"]))
    if notes.get("down_at"):
        what = "no adjacency" if notes.get("layers") == ["adjacency"] else "down"
        reasons.append(f"{what} at {' and '.join(notes['down_at'])} since {notes['since']}")
    if notes.get("flapping"):
        reasons.append("held down for flapping")
    return "; ".join(reasons) or "the topology file says so"
