#!/usr/bin/env bash
# Installs the command from this repository's last commit, and from the packaged crates, and runs
# each one's demo outside the checkout. Arguments go to `cargo install`, such as --debug.
set -euo pipefail
cd "$(dirname "$0")/.."
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo install --quiet --locked --git "file://$PWD" --root "$work/git" "$@" ledgerhook

cargo package --quiet --workspace --no-verify --allow-dirty --target-dir "$work"
mkdir "$work/.cargo"
echo '[patch.crates-io]' >"$work/.cargo/config.toml"
for crate in "$work"/package/*.crate; do
  tar -C "$work" -xf "$crate"
  folder=$(basename "$crate" .crate)
  # The crates are not published, so each is pointed at its unpacked siblings.
  echo "${folder%-*} = { path = '$work/$folder' }" >>"$work/.cargo/config.toml"
done
cd "$work"/ledgerhook-[0-9]*
cargo metadata --quiet --format-version 1 >/dev/null
cargo install --quiet --locked --path . --root "$work/crates" "$@"

cd /
for source in git crates; do
  echo -n "from $source: "
  "$work/$source/bin/ledgerhook" demo | tail -n 1
done
