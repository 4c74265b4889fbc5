# shellcheck shell=bash
# Sourced from the project's root. Installs the programs that tests and benchmarks talk to.
source scripts/packages.sh

need_packages chromium fonts-dejavu-core fonts-wqy-microhei gcc libc6-dev libfaketime libmodbus-dev mbpoll \
    mosquitto openssl pgbouncer poppler-utils postgresql prometheus python3-venv socat sqlite3 strace tzdata
command -v npm >/dev/null || need_packages npm
[[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci --silent
[[ -x target/venv/bin/pip ]] || python3 -m venv target/venv
target/venv/bin/pip install --quiet --disable-pip-version-check --requirement tests/peers/requirements.txt
export PATH="$PWD/target/venv/bin:$PATH"
