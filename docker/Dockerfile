# Two targets, `controller` and `plant`. Build from the repository's root:
#   docker build -f docker/Dockerfile --target controller -t fslp-rt-controller .
#
# The secrets are optional. They carry a site's mirror and certificate settings into the steps
# that download, and stay out of the images.

# Any Debian or Ubuntu whose python3 is 3.11 or later.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS runtime
RUN --mount=type=secret,id=apt-conf,target=/etc/apt/apt.conf.d/99site \
    --mount=type=secret,id=apt-sources,target=/etc/apt/sources.list.d/site.list \
    --mount=type=secret,id=ca,mode=0444 \
    apt-get update \
    && apt-get install --yes --no-install-recommends python3 python3-venv ca-certificates \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin crane
# The loop's matrices are small: more threads would only add jitter.
ENV PATH=/opt/venv/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONDONTWRITEBYTECODE=1 \
    OPENBLAS_NUM_THREADS=1

FROM runtime AS controller-build
WORKDIR /src
COPY . .
RUN --mount=type=secret,id=pip-conf,target=/etc/pip.conf \
    --mount=type=secret,id=ca \
    python3 -m venv /opt/venv \
    && pip install --no-cache-dir --constraint constraints.txt ".[metrics,modbus,opcua]"

FROM runtime AS plant-build
WORKDIR /src
COPY . .
RUN --mount=type=secret,id=pip-conf,target=/etc/pip.conf \
    --mount=type=secret,id=ca \
    python3 -m venv /opt/venv \
    && python docker/plant_requirements.py > /tmp/requirements.txt \
    && pip install --no-cache-dir --constraint constraints.txt --requirement /tmp/requirements.txt \
    && pip install --no-cache-dir --no-deps .

FROM runtime AS plant
COPY --from=plant-build /opt/venv /opt/venv
USER 10001:10001
HEALTHCHECK --interval=10s --timeout=5s CMD ["plant-sim", "status", "ipc:///tmp/plant"]
ENTRYPOINT ["plant-sim"]
CMD ["run", "/config/crane.toml", "--status-endpoint", "ipc:///tmp/plant"]

FROM runtime AS controller
# The compiler stays: the code depends on the config's intervals and on the host's processor.
RUN --mount=type=secret,id=apt-conf,target=/etc/apt/apt.conf.d/99site \
    --mount=type=secret,id=apt-sources,target=/etc/apt/sources.list.d/site.list \
    --mount=type=secret,id=ca,mode=0444 \
    apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && install --directory --owner crane --group crane /cache /state
COPY --from=controller-build /opt/venv /opt/venv
ENV FSLP_RT_CACHE=/cache XDG_STATE_HOME=/state
USER 10001:10001
EXPOSE 5555
# A restart does not clear a trip, so a trip must not fail the check.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["fslp-rt", "status", "--ignore-trip", "--config", "/config/crane.toml"]
ENTRYPOINT ["fslp-rt"]
CMD ["controller", "/config/crane.toml"]
