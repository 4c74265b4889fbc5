# shellcheck shell=bash
# Sourced from the project's root. Builds fieldhand on Debian for each system that we release for.
source scripts/packages.sh

declare -A TRIPLES=(
    [windows]=x86_64-pc-windows-gnu
    [amd64]=x86_64-unknown-linux-gnu
    [arm64]=aarch64-unknown-linux-gnu
    [armhf]=armv7-unknown-linux-gnueabihf
)
declare -A GNU_NAMES=(
    [windows]=x86_64-w64-mingw32
    [amd64]=x86_64-linux-gnu
    [arm64]=aarch64-linux-gnu
    [armhf]=arm-linux-gnueabihf
)

# build_for TARGET [CARGO'S ARGUMENTS…] sets `executable` to what it has built.
build_for() {
    local target=$1 triple=${TRIPLES[$1]} gnu=${GNU_NAMES[$1]} profile=debug name=fieldhand
    local settings=() cargo=(cargo build)
    shift
    if [[ " $* " == *" --release "* ]]; then
        profile=release
        # Messages of panics name source files, which would show the builder's home folder.
        settings+=("CARGO_ENCODED_RUSTFLAGS=--remap-path-prefix=$PWD=."$'\x1f'"--remap-path-prefix=${CARGO_HOME:-$HOME/.cargo}=cargo")
    fi
    if [[ $target != "$(dpkg --print-architecture)" ]]; then
        if [[ $target == windows ]]; then
            need_packages gcc-mingw-w64-x86-64
            name=fieldhand.exe
        else
            need_packages "gcc-${gnu//_/-}" "libc6-dev-$target-cross"
        fi
        # Debian's own Rust comes with the standard library's source, so nothing needs rustup.
        need_packages rustc-web cargo-web rust-web-src
        local variable=${triple^^}
        settings+=(RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 "CARGO_TARGET_${variable//-/_}_LINKER=$gnu-gcc")
        cargo=(/usr/bin/cargo build -Zbuild-std)
    fi
    env "${settings[@]}" "${cargo[@]}" --locked --target "$triple" --target-dir target/cross "$@"
    # shellcheck disable=SC2034
    executable=target/cross/$triple/$profile/$name
}

# write_launcher TARGET EXECUTABLE FILE writes a script that runs a Linux executable on this machine.
write_launcher() {
    local gnu=${GNU_NAMES[$1]} emulator=()
    if [[ $1 != "$(dpkg --print-architecture)" ]]; then
        need_packages qemu-user "libc6-$1-cross" "libgcc-s1-$1-cross"
        emulator=("qemu-${gnu%%-*}" -L "/usr/$gnu")
    fi
    printf '#!/usr/bin/env bash\nexec %s %q "$@"\n' "${emulator[*]}" "$(realpath "$2")" >"$3"
    chmod +x "$3"
}
