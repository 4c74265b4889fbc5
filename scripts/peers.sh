# shellcheck shell=bash
# Sourced from the project's root. Installs the programs that tests and benchmarks talk to.

# Installs those of the named Debian packages that are lacking.
need_packages() {
    local package lacking=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || lacking+=("$package")
    done
    ((${#lacking[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    # Two scripts may run at once, and apt would refuse the second.
    flock "${BASH_SOURCE[0]}" "${as_root[@]}" apt-get update -qq
    flock "${BASH_SOURCE[0]}" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${lacking[@]}"
}

need_packages chromium fonts-dejavu-core fonts-wqy-microhei gcc libc6-dev libfaketime libmodbus-dev mbpoll \
    mosquitto openssl pgbouncer poppler-utils postgresql prometheus python3-venv socat sqlite3 strace tzdata
command -v npm >/dev/null || need_packages npm
[[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci --silent
[[ -x target/venv/bin/pip ]] || python3 -m venv target/venv
target/venv/bin/pip install --quiet --disable-pip-version-check --requirement tests/peers/requirements.txt
export PATH="$PWD/target/venv/bin:$PATH"
