# Written by scripts/root-compose. For a graph of your own, use `matchcover compose`.
# `docker compose up` starts a coordinator and 7 nodes, and leaves results/result.json.
# It exits 0 even if the run fails. This exits with the coordinator's code:
#   docker compose up --attach coordinator --exit-code-from coordinator
# The seed and the other options are in ./examples/job.json.

x-common: &common
  image: ${MATCHCOVER_IMAGE:-matchcover:checkout}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks:
    default: {aliases: [members]}

x-node: &node
  <<: *common
  pull_policy: never  # The coordinator's build makes the image, once.
  depends_on: [coordinator]
  restart: on-failure:3
  entrypoint: ["python", "-m", "matchcover.nodes", "--join=coordinator:7411", "--supervised", "--quiet"]
  environment:
    MATCHCOVER_TOKEN_FILE: /run/secrets/token
  volumes:
    - token:/run/secrets:ro

services:
  coordinator:
    <<: *common
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${MATCHCOVER_BASE_IMAGE:-python:3.13-slim}
        REQUIREMENTS: requirements.txt
    # Root only until it has drawn the join token and become the owner of this folder.
    user: "0:0"
    cap_add: [CHOWN, SETGID, SETUID]
    entrypoint: ["python", "-m", "matchcover.deploy.as_owner"]
    environment:
      MATCHCOVER_MEMBERS: members  # It outlasts the nodes, so that its verdict is shown last.
    command:
      - matchcover
      - coordinator
      - /job/cities.json
      - --listen=0.0.0.0:7411
      - --job=/given/job.json
      - --output=/results/result.json
    volumes:
      - ./examples/cities.json:/job/cities.json:ro,z
      - ./examples/job.json:/given/job.json:ro,z
      - ./results:/results:z
      - token:/run/secrets
  v0-amsterdam: {<<: *node, command: ["--block=0"]}
  v1-berlin: {<<: *node, command: ["--block=1"]}
  v2-frankfurt: {<<: *node, command: ["--block=2"]}
  v3-london: {<<: *node, command: ["--block=3"]}
  v4-milan: {<<: *node, command: ["--block=4"]}
  v5-paris: {<<: *node, command: ["--block=5"]}
  v6-zurich: {<<: *node, command: ["--block=6"]}

networks:
  default:
    internal: true

volumes:
  token: {}
