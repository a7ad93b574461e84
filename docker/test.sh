#!/usr/bin/env bash
# Builds both images, runs them against each other, and checks the result from outside.
# Uses Docker where an engine answers. Otherwise it uses buildah, which needs root and apt.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=docker/site_settings.sh
source docker/site_settings.sh

readonly SUITE=bookworm
work=$(mktemp -d "${TMPDIR:-/var/tmp}/fslp-rt-containers.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir "$work/secrets"

say() { printf '\n== %s\n' "$*" >&2; }
fail() { echo "docker/test.sh: $*" >&2; exit 2; }

install_buildah() {
    [[ $EUID == 0 ]] || fail "no Docker engine answers, and building without one needs root"
    command -v apt-get >/dev/null || fail "no Docker engine answers, and there is no apt-get"
    apt-get update -qq
    local missing=()
    command -v buildah >/dev/null || missing+=(buildah)
    command -v debootstrap >/dev/null || missing+=(debootstrap)
    [[ -f /usr/share/keyrings/debian-archive-keyring.gpg ]] || missing+=(debian-archive-keyring)
    python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
    if ((${#missing[@]})); then
        DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "${missing[@]}"
    fi
}

# There may be no registry to pull from, so the base image is made from Debian's packages.
import_base_image() {
    local mirror root=$work/base container
    mirror=$(debian_mirror)
    debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates \
        "$SUITE" "$root" ${mirror:+"$mirror"} >"$work/debootstrap.log" \
        || { tail "$work/debootstrap.log" >&2; fail "debootstrap failed"; }
    mv "$root/etc/apt/sources.list" "$work/secrets/apt-sources"
    rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*
    container=$("${buildah[@]}" from scratch)
    "${buildah[@]}" add --quiet "$container" "$root" /
    "${buildah[@]}" commit --quiet --rm "$container" fslp-rt-base
    rm -rf "$root"
}

if docker info >/dev/null 2>&1 && docker compose version >/dev/null 2>&1; then
    export CONTAINER_TEST_ENGINE=docker
    build=(docker build ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"})
else
    # Its own store, so that nothing is left behind and no image of the user's is touched.
    export CONTAINER_TEST_ENGINE=buildah CONTAINER_TEST_STORE=$work/store
    buildah=(buildah --storage-driver vfs --root "$work/store/root" --runroot "$work/store/run")
    build=("${buildah[@]}" build --isolation chroot --network host --format docker
        --build-arg BASE_IMAGE=localhost/fslp-rt-base --pull-never)
    say "installing buildah and making a base image"
    install_buildah
    import_base_image
fi

say "installing the test's own tools"
python3 -m venv "$work/venv"
"$work/venv/bin/pip" install --quiet --constraint constraints.txt msgpack psutil pytest pyyaml pyzmq

write_site_settings "$work/secrets" "$work/venv/bin/python"
for secret in "$work"/secrets/*; do
    build+=(--secret "id=${secret##*/},src=$secret")
done
for target in plant controller; do
    say "building fslp-rt-$target"
    "${build[@]}" --file docker/Dockerfile --target "$target" --tag "fslp-rt-$target" .
done

say "running them"
# The project is not installed out here: the checks are an outsider's, so they skip tests/conftest.py.
"$work/venv/bin/pytest" --confcutdir tests/containers -p no:cacheprovider tests/containers "$@"
