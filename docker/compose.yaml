# In this folder: `docker compose up`, or `docker compose --profile view up` for a live picture.
# SCENE names a file in CONFIG_DIR. See docs/how-to/deployment.md.
name: fslp-rt

x-service: &service
  # Otherwise Compose first asks a registry for an image of the same name.
  pull_policy: build
  user: "10001:10001"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  restart: unless-stopped
  stop_grace_period: 3s
  logging:
    driver: local

# The folder, not the file: an editor that saves by renaming would cut a mounted file loose.
x-config: &config "${CONFIG_DIR:-../configs}:/config:ro"

services:
  controller:
    <<: *service
    image: fslp-rt-controller
    build: &controller-build
      context: ..
      dockerfile: docker/Dockerfile
      target: controller
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    command: [controller, &scene "/config/${SCENE:-timed-targets.toml}"]
    environment:
      # State and command are open, without keys, to this file's own network. They are not published.
      FSLP_RT_NETWORK__TRAJECTORY: tcp://0.0.0.0:5555
      FSLP_RT_NETWORK__STATE: tcp://0.0.0.0:5556
      FSLP_RT_NETWORK__COMMAND: tcp://0.0.0.0:5557
      FSLP_RT_NETWORK__ALLOW_INSECURE: "true"
    ports: ["127.0.0.1:${TRAJECTORY_PORT:-5555}:5555"]
    # Compiled functions are loaded from /cache, so it must allow execution.
    # /state has the scene, the speed override and any trip, for the next start.
    volumes: [*config, "cache:/cache", "state:/state"]
    healthcheck:
      # A restart does not clear a trip, so a trip must not fail the check.
      test: [CMD, fslp-rt, status, --ignore-trip, --config, *scene]
      interval: 5s
      timeout: 5s
      start_period: 60s

  plant:
    <<: *service
    image: fslp-rt-plant
    build:
      <<: *controller-build
      target: plant
    command: [run, *scene, --status-endpoint, "ipc:///tmp/plant"]
    environment: &client
      FSLP_RT_NETWORK__HOST: controller
      FSLP_RT_NETWORK__TRAJECTORY: tcp://0.0.0.0:5555
      FSLP_RT_NETWORK__STATE: tcp://0.0.0.0:5556
      FSLP_RT_NETWORK__COMMAND: tcp://0.0.0.0:5557
    volumes: [*config]
    healthcheck:
      test: [CMD, plant-sim, status, "ipc:///tmp/plant"]
      interval: 5s
      timeout: 5s
      start_period: 10s

  view:
    <<: *service
    profiles: [view]
    image: fslp-rt-view
    build: *controller-build
    command: [view, --config, *scene, --host, 0.0.0.0, --port, "8080"]
    environment: *client
    ports: ["127.0.0.1:${VIEW_PORT:-8080}:8080"]
    volumes: [*config]
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/')"]
      interval: 10s
      timeout: 5s
      start_period: 10s

volumes:
  cache:
  state:
