# shellcheck shell=bash
# Sourced from the project's root.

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
