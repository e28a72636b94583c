# Written by `matchcover compose`, which will replace this file if it is run here again.
# `docker compose up` starts a coordinator and 2 nodes, and leaves results/result.json.

x-common: &common
  image: ${MATCHCOVER_IMAGE:-matchcover:4fd5dccd9b55}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *common
  pull_policy: never  # The coordinator's build makes the image, once.
  depends_on: [coordinator]
  restart: on-failure:3
  entrypoint: ["python", "-m", "matchcover.nodes", "--join=coordinator:7411", "--supervised"]
  environment:
    MATCHCOVER_TOKEN_FILE: /run/secrets/token
  volumes:
    - token:/run/secrets:ro

services:
  coordinator:
    <<: *common
    build:
      context: ./bundle/image
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${MATCHCOVER_BASE_IMAGE:-python:3.13-slim}
        REQUIREMENTS: requirements.txt
    # Root only until it has drawn the join token and become the owner of this folder.
    user: "0:0"
    cap_add: [CHOWN, SETGID, SETUID]
    entrypoint: ["python", "-m", "matchcover.deploy.as_owner"]
    command:
      - matchcover
      - coordinator
      - /job/graph.json
      - --listen=0.0.0.0:7411
      - --seed=11
      - --algorithm=gkp
      - --refine=quick
      - --workers=2
      - --output=/results/result.json
      - "--report=/results/run.html"
    volumes:
      - ./bundle/graph.json:/job/graph.json:ro,z
      - ./results:/results:z
      - token:/run/secrets
  block0: {<<: *node, command: ["--block=0"]}
  block1: {<<: *node, command: ["--block=1"]}

networks:
  default:
    internal: true

volumes:
  token: {}
