#!/usr/bin/env bash
# On a machine with a GPU: holds CUDA to the reference, and times it beside the other back ends.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo test --release -p pasoa --features cuda --lib -- backends::conformance design::tests
cargo run --release -p pasoa-benches --features cuda -- kernels
