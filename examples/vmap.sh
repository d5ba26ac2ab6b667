#!/usr/bin/env bash
# VMap and VMap+: many ports in each request. Run it as
#   afdx iom run --config examples/loopback.xml -- bash examples/vmap.sh
set -euo pipefail

# Write ALT and read it back, 50 times a second.
afdx vmap run --out ALT=00000000030000004708b800 --in ALT --rate 50 --count 25 --json | tail -n 1

# A simulator would pipe its outputs in like this. VMap+ reads only the ports that have something new.
for n in 01 02 03; do echo "{\"port\":\"LOG\",\"data\":\"$n\"}"; done |
  afdx vmap run --plus --jsonl --in LOG --rate 100 --count 100 --json
