import click

from resilienced.cli.client import Client, with_client
from resilienced.cli.display import format_option, print_json, print_table, say
from resilienced.documents.status import Health, OutputHealth, SourceHealth
from resilienced.documents.wording import describe_notes, describe_summary

_COLOURS = {"whole": "green", "degraded": "yellow", "partitioned": "red"}


@click.command("status")
@format_option()
@with_client
def command(client: Client, form: str) -> None:
    """Show how the network and the daemon stand."""
    status = client.status()
    if form == "json":
        print_json(status)
        return
    say(status["headline"], _COLOURS.get(status["condition"]), bold=True)
    say(f"{status['name'] or status['reload']['file']}: {describe_summary(status['summary'])}")
    _print_daemon(status)
    print_table(
        "Out of service",
        ["Link and effect", "Why"],
        ([row["message"], describe_notes(row)] for row in status["out"]),
        status["links"]["down"] + status["links"]["maintenance"],
    )
    print_table("Cut off", ["Node"], ([name] for name in status["cut_off"]), status["cut_off_count"])
    print_table(
        "Newly unprotected",
        ["Link", ">Nodes at risk"],
        ([row["link"], row["nodes_at_risk"]] for row in status["unprotected"]),
        status["unprotected_count"],
    )
    print_table(
        "Sources",
        ["Source", "Last heard", ">Unmatched", ">Dropped", "Health"],
        (
            [
                row["name"],
                row["last_heard"] or "never",
                row["unmatched"],
                ", ".join(f"{number:,} ({why})" for why, number in row["dropped"].items() if number) or 0,
                _health(row),
            ]
            for row in status["sources"]
        ),
    )
    print_table(
        "Outputs",
        ["Output", ">Dropped", "Health"],
        ([row["name"], row["dropped"], _health(row)] for row in status["outputs"]),
    )
    print_table(
        "Latest unmatched events",
        ["Time", "Source", "State", ">Times", "Why"],
        ([row["time"], row["source"], row["state"], row["count"], row["reason"]] for row in status["unmatched"]),
    )


def _health(row: SourceHealth | OutputHealth) -> str:
    return "ok" if row["healthy"] else f"FAILING: {row['error']}"


def _print_daemon(status: Health) -> None:
    reload, store = status["reload"], status["store"]
    where = store["path"] or "memory only"
    say(f"resilienced {status['version']}, {status['kernel']} kernel, state in {where}")
    if not reload["successful"]:
        say(f"The last reload FAILED; the topology loaded at {reload['last_success']} is serving:", "red")
        for error in reload["errors"]:
            say(f"  {error}", "red")
    if not store["healthy"]:
        say(f"State is NOT being stored: {store['error']}", "red")
    if store["set_aside"]:
        say(f"A corrupt database was set aside at start, as {store['set_aside']}", "yellow")
