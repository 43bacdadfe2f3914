#!/usr/bin/env bash
# The fallback for machines where rustup cannot download the WASM target: installs Debian's Rust,
# and compiles its standard library for WASM from the packaged source.
set -euo pipefail

readonly triple=wasm32-unknown-unknown
readonly std_source=/usr/lib/rustlib/src/rust/library

if ! command -v apt-get >/dev/null || ((EUID != 0)); then
  echo "No $triple target. Run 'rustup target add $triple', or on Debian run $0 as root." >&2
  exit 1
fi

install_packages() {
  echo "Installing Debian packages: $*" >&2
  DEBIAN_FRONTEND=noninteractive apt-get install --yes --quiet=2 --no-install-recommends "$@" >/dev/null
}

apt-get update --quiet=2
install_packages rustc-web cargo-web rust-web-src
linker=lld-$(/usr/bin/rustc --version --verbose | awk -F'[ .]' '/^LLVM/ { print $3 }')
install_packages "$linker"

# rustc expects its WASM linker beside the host's libraries.
tools=$(dirname "$(/usr/bin/rustc --print target-libdir)")/bin
mkdir -p "$tools"
ln --symbolic --force "/usr/bin/$linker" "$tools/rust-lld"

echo "Compiling the standard library for $triple" >&2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/.cargo"
: >"$scratch/lib.rs"
cat >"$scratch/Cargo.toml" <<TOML
[package]
name = "placeholder"
edition = "2024"
[lib]
path = "lib.rs"
[profile.release]
panic = "abort"
TOML
# With bitcode the library can join in LTO; marked unstable, its own dependencies stay hidden from ours.
cat >"$scratch/.cargo/config.toml" <<TOML
[build]
rustc = "/usr/bin/rustc"
target = "$triple"
rustflags = ["-Cembed-bitcode=yes", "-Zforce-unstable-if-unmarked"]
[unstable]
build-std = ["std", "panic_abort"]
[source.crates-io]
replace-with = "packaged"
[source.packaged]
directory = "$std_source/vendor"
TOML
(cd "$scratch" && RUSTC_BOOTSTRAP=1 /usr/bin/cargo build --release --offline --quiet --target-dir out)

find "$scratch/out/$triple/release/deps" -name '*.rlib' ! -name 'libplaceholder*' \
  -exec install -D --mode=644 --target-directory="$(/usr/bin/rustc --print target-libdir --target $triple)" {} +
