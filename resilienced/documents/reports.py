"""Reports as the documents that users see, and in words. This module is cheap to import."""

import time
from functools import lru_cache
from typing import Any

from resilienced.support.text import count, listing

Report = dict[str, Any]
"""JSON-ready, with a `kind` of "link", "protection" or "reload". docs/api.md lists the fields."""

MOST_NAMED = 20
OUTCOMES = (
    *("replaced", "partitioned", "spare_lost", "restored", "rejoined", "spare_restored"),
    *("still_out", "unchanged"),
)


@lru_cache(maxsize=1)
def _to_the_second(time_s: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(time_s))


def timestamp(time_s: float) -> str:
    return f"{_to_the_second(int(time_s))}.{int(time_s % 1 * 1000):03}Z"


def signed(number: float) -> str:
    return f"{number:+}"


def position(report: Report) -> int:
    """A report's place in history. A protection report follows the link report whose `seq` it shares."""
    return 2 * int(report["seq"]) + bool(report["kind"] == "protection")


def describe_link(report: Report) -> str:
    link, outcome = report["link"], report["outcome"]
    state = "in maintenance" if report["state"] == "maintenance" else report["state"]
    if report.get("flapping"):
        state += " (flapping, so held down until it is quiet)"
    if until := report.get("drain", {}).get("until"):
        state += f" until {until}"
    if outcome == "unchanged":
        return f"{link} is still {state}"
    if outcome == "replaced":
        effect = f"{report['replacement']} replaces it at {signed(report['cost_increase'])}"
    elif outcome == "partitioned":
        names = listing(report["cut_off"], report["nodes_cut_off"])
        effect = f"nothing replaces it, and {count(report['nodes_cut_off'], 'node')} cut off: {names}"
    elif outcome == "restored":
        effect = f"it is back in the tree, and {report['displaced']} is a spare"
    else:
        effect = {
            "spare_lost": "it was a spare, so the tree is unchanged",
            "rejoined": "it heals a partition",
            "spare_restored": "it is a spare",
            "still_out": "it was out of service already",
        }[outcome]
    return f"{link} is {state}; {effect}"


def describe_protection(report: Report) -> str:
    if report["unprotected"] == [report.get("cause")]:
        return f"{report['cause']} is back as a bridge, so it is unprotected"
    parts = [
        f"{words}: {listing(report[key], report[f'{key}_count'])}"
        for key, words in (("unprotected", "now unprotected"), ("protected", "protected again"))
        if report[key]
    ]
    return "; ".join(parts)


def describe_outage(row: dict[str, Any]) -> str:
    """A link that is out, and what that does to the network now."""
    state = "in maintenance" if row["state"] == "maintenance" else "down"
    if row.get("flapping") and row["state"] == "down":
        state = "flapping, and held down"
    if row["effect"] == "replaced":
        effect = f"{row['replacement']} replaces it at {signed(row['cost_increase'])}"
    else:
        effect = "nothing replaces it" if row["effect"] == "partitioned" else "the tree does not need it"
    return f"{row['link']} is {state}; {effect}"


def describe_notes(row: dict[str, Any]) -> str:
    """Why a link is out."""
    parts = []
    if drain := row.get("drain"):
        until = f"until {drain['until']}" if drain["until"] else "until undrained"
        parts.append(f"drained {until}" + (f" ({drain['reason']})" if drain["reason"] else ""))
    if row.get("down_at"):
        parts.append(f"down at {' and '.join(row['down_at'])} since {row['since']}")
    if row.get("flapping"):
        parts.append("held down for flapping")
    return "; ".join(parts) or "the topology file says so"
