#!/usr/bin/env bash
# The checks that take too long for tests/run. A benchmark fails if one of its
# headline figures falls under its floor.
set -euo pipefail
cd "$(dirname "$0")/.."
export PASOA_CACHE=
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo test --release --workspace --test engine --test commands -- --ignored
for benchmark in random information calibration posterior efficiency designs misfit; do
    cargo run --release -p pasoa-benches -- "$benchmark"
done

# A debug build says so once, and an optimised one never does.
debug_notes() {
    "$@" simulate --rollouts 2 --experiments 1 --preset fast --contrastive 0 >/dev/null 2>"$scratch/notes"
    grep -c "debug build" "$scratch/notes" || true
}
cargo build --locked --release --workspace --example outside_solver
# With an example among the targets, the dependencies are those that the tests have built.
cargo build --locked --release --workspace --bin pasoa-renamed --example cooling \
    --config profile.release.package.pasoa.opt-level=0
[ "$(debug_notes target/release/pasoa-renamed)" = 1 ]
[ "$(debug_notes target/release/examples/outside_solver)" = 0 ]
