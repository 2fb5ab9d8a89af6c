# shellcheck shell=bash
# What the scripts share: becoming root, installing packages and finding cargo.

# Debian keeps daemons and `ip` outside a user's PATH, and rustup keeps cargo outside root's.
PATH=$PATH:/usr/sbin:/sbin:${CARGO_HOME:-$HOME/.cargo}/bin

fail() {
    echo "error: $*" >&2
    exit 2
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "this needs root: run it as root, or install sudo"
    fi
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    local package missing=()
    for package in "$@"; do
        if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
            missing+=("$package")
        fi
    done
    [ "${#missing[@]}" -gt 0 ] || return 0
    command -v apt-get >/dev/null || fail "no apt-get here: install ${missing[*]} by hand"
    echo "installing ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

need_rust() {
    command -v cargo >/dev/null || fail "cargo is missing: install Rust with rustup"
    command -v cc >/dev/null || install_packages gcc libc6-dev
}

# Builds the release binary as the calling user, and prints its path.
build_release() {
    need_rust
    cargo build --release --locked >&2 || return
    echo "${CARGO_TARGET_DIR:-$PWD/target}/release/ospf-ns"
}
