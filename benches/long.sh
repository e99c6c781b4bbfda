#!/usr/bin/env bash
# The statistical checks that take too long for tests/run. A benchmark fails if one of its
# headline figures falls under its floor.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo test --release --workspace --test engine --test commands -- --ignored
for benchmark in random information calibration posterior efficiency designs misfit; do
    cargo run --release -p pasoa-benches -- "$benchmark"
done
