# shellcheck shell=bash
# Sourced by test.sh. Hands this machine's mirror and certificate settings to a build as secrets.

# The Debian mirror that this machine uses; nothing if it is not a Debian machine.
debian_mirror() {
    command -v apt-get >/dev/null || return 0
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# write_site_settings FOLDER PYTHON: one file for each secret that the Dockerfile mounts.
write_site_settings() {
    local folder=$1 python=$2
    "$python" - "$folder" <<'PYTHON'
import ast, os, shutil, ssl, subprocess, sys
from pathlib import Path

folder = Path(sys.argv[1])
listing = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
entries = [line.split("=", 1) for line in listing.splitlines()]
# As in pip itself, the environment wins over the files.
entries.sort(key=lambda entry: entry[0].startswith(":env:"))
settings = {name.rpartition(".")[2]: ast.literal_eval(value) for name, value in entries}

lines = ["[global]"]
for name in ("index-url", "extra-index-url", "trusted-host", "proxy", "default-timeout"):
    # A folder on this machine does not exist inside the build.
    if values := [value for value in settings.get(name, "").split() if not value.startswith("file:")]:
        lines.append(f"{name} = {' '.join(values)}")
bundle = settings.get("cert") or ssl.get_default_verify_paths().cafile
if bundle and os.path.isfile(bundle):
    shutil.copyfile(bundle, folder / "ca")
    lines.append("cert = /run/secrets/ca")
(folder / "pip-conf").write_text("\n".join(lines) + "\n")
PYTHON
    if command -v apt-config >/dev/null; then
        apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)' >"$folder/apt-conf" || true
    fi
    if [[ -f $folder/ca ]]; then
        echo 'Acquire::https::CaInfo "/run/secrets/ca";' >>"$folder/apt-conf"
    fi
}
