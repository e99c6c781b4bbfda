#!/usr/bin/env bash
# The statistical checks that take too long for tests/run. Each fails as a test does.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo test --release --workspace --test engine --test commands -- --ignored
for benchmark in random information; do
    cargo run --release -p pasoa-benches -- "$benchmark"
done
