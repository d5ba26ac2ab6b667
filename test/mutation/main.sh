#!/usr/bin/env bash
# npm run mutate -- end-system|board|rules [STRYKER OPTIONS]
# Makes one small change at a time to a part of the core, and lists those that no test notices. It takes too long for
# CI, so Stryker is installed only here, and works on a copy of the project. The report goes to reports/PART.json.
# With --incremental, a change that a test noticed in the last run is not tried again.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
part=${1:-}
case $part in
  end-system) sources='src/core/end-system/*.ts' tests='test/core/end-system test/core/board' ;;
  board) sources='src/core/board/{*,software/*}.ts,!**/engine-worker.ts' tests='test/core/end-system test/core/board' ;;
  rules) sources='src/core/analysis/verdict/{rules/*,rules/timing/*,causes,findings,vl-check}.ts,!**/table.ts' tests='test/core/analysis test/trial' ;;
  *) echo 'name a part: end-system, board or rules' >&2 && exit 2 ;;
esac
stryker=$root/node_modules/.cache/afdx/stryker
[[ -x $stryker/node_modules/.bin/stryker ]] ||
  npm install --prefix "$stryker" --no-audit --no-fund --ignore-scripts @stryker-mutator/core@9 >/dev/null
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -a "$root"/{bin,dist,examples,fixtures,scripts,src,test,package.json} "$copy"
ln -s "$root/node_modules" "$copy"
cd "$copy"
# Words in messages are not logic, so strings stay as they are.
cat >stryker.config.json <<CONFIG
{
  "plugins": ["./test/mutation/runner.js"],
  "testRunner": "bundled",
  "inPlace": true,
  "disableTypeChecks": false,
  "mutate": ["${sources//,!/\",\"!}"],
  "mutator": { "excludedMutations": ["StringLiteral"] },
  "ignoreStatic": true,
  "concurrency": 2,
  "dryRunTimeoutMinutes": 15,
  "timeoutMS": 15000,
  "reporters": ["json", "progress-append-only"],
  "incrementalFile": "$root/reports/$part.incremental.json",
  "jsonReporter": { "fileName": "$root/reports/$part.json" }
}
CONFIG
# Fewer random runs keep a surviving change from costing minutes.
AFDX_TEST_EFFORT=0.03 AFDX_MUTATION_TESTS=$tests "$stryker/node_modules/.bin/stryker" run "${@:2}"
node test/mutation/summary.js "$root/reports/$part.json"
