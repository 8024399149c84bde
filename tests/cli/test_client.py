import peers
from harness import cli


def test_another_service_at_the_url_is_not_taken_for_the_daemon():
    with peers.web_server() as server:
        server.text = '{"status": "success", "message": "ok"}'
        for command in (["status"], ["watch"], ["history"], ["link", "show", "x"], ["what-if", "--node", "x"]):
            result = cli(*command, "--url", server.url)
            assert (result.returncode, result.stderr) == (1, "the answer was not resilienced's; check --url\n")


def test_a_token_from_a_pipe_serves_every_request_of_a_command(start, write):
    daemon = start(http={"token_file": write("top-secret", "token"), "protect_reads": True})
    result = cli("link", "down", "bcn-mad", "--url", daemon.url, "--token-file", "/dev/stdin", input="top-secret\n")
    assert (result.returncode, result.stderr) == (0, "") and "now unprotected" in result.stdout
