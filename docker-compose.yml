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

# Root only until it has drawn the join token and become the owner of this folder.
x-owner: &owner
  <<: *common
  user: "0:0"
  cap_add: [CHOWN, SETGID, SETUID]
  volumes:
    - ./examples/cities.json:/job/cities.json:ro,z
    - ./results:/results:z
    - token:/run/secrets
    - ./examples/job.json:/given/job.json:ro,z

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    BASE_IMAGE: ${MATCHCOVER_BASE_IMAGE:-python:3.13-slim}
    REQUIREMENTS: requirements.txt

x-member: &member
  <<: *common
  pull_policy: never  # The first service's build makes the image, once.
  restart: on-failure:3
  environment:
    MATCHCOVER_TOKEN_FILE: /run/secrets/token

x-node: &node
  <<: *member
  depends_on: [coordinator]
  entrypoint: ["python", "-m", "matchcover.nodes", "--join=coordinator:7411", "--supervised", "--quiet"]
  volumes:
    - token:/run/secrets:ro

services:
  coordinator:
    <<: *owner
    build: *build
    entrypoint: ["python", "-m", "matchcover.deploy.as_owner"]
    environment:
      MATCHCOVER_MEMBERS: members  # It waits for the nodes, to show its verdict last.
    command:
      - matchcover
      - coordinator
      - /job/cities.json
      - --listen=0.0.0.0:7411
      - --job=/given/job.json
      - --output=/results/result.json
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
