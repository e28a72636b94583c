"""What runs inside the containers and where its files are, whoever starts them."""

PORT = 7411
USER_ID = 10001  # The Dockerfile's user and group.
RESTARTS = 3  # For each node.

JOB_FOLDER = "/job"  # Holds the graph, and nothing else.
RESULTS_FOLDER = "/results"
RESULT_FILE = f"{RESULTS_FOLDER}/result.json"
TOKEN_FOLDER = "/run/secrets"
TOKEN_FILE = f"{TOKEN_FOLDER}/token"

NODE = ("python", "-m", "matchcover.nodes", f"--join=coordinator:{PORT}", "--supervised")


def coordinator_command(graph_file: str, flags: list[str]) -> list[str]:
    graph, listen = f"{JOB_FOLDER}/{graph_file}", f"--listen=0.0.0.0:{PORT}"
    return ["matchcover", "coordinator", graph, listen, *flags, f"--output={RESULT_FILE}"]
