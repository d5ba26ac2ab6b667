#!/usr/bin/env bash
# Installs the last commit in each supported way, and runs the main job outside the checkout. It needs the npm registry.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error npm_config_prefer_offline=true

main_job() {
  (
    PATH="$2:$PATH"
    cd "$(mktemp -d -p "$work")"
    afdx config init bench.xml 2>/dev/null
    afdx iom run --config bench.xml --record run.pcapng -- bash -c 'afdx send LOG --text hi && afdx recv LOG --timeout 20s --json' | grep '"data":"6869"'
    afdx pcap check run.pcapng | grep PASS
    XDG_CACHE_HOME=$PWD afdx autocomplete script bash | grep AFDX_AC_BASH_COMPFUNC_PATH\\\|bash_setup
  ) >/dev/null
  echo "ok: $1"
}

project() { mkdir "$work/$1" && cd "$work/$1" && echo '{"private":true}' >package.json; }

git clone -q "$repository" "$work/clone"
cp -r "$repository/node_modules" "$work/clone/"
(cd "$work/clone" && npm pack --pack-destination "$work" >/dev/null)
stray=$(tar -tzf "$work"/afdx-*.tgz | grep -Ev '^package/((bin|dist|docs|examples|native|types)/|(package.json|oclif.manifest.json|README.md|LICENSE)$)' || true)
[[ -z $stray ]] || { echo "the package holds more than users need: $stray" >&2; exit 1; }

project tarball
npm install --omit=optional "$work"/afdx-*.tgz >/dev/null
[[ ! -e node_modules/koffi ]]
main_job "the tarball, without koffi" "$PWD/node_modules/.bin"
refusal=$(node_modules/.bin/afdx iom start --listen 127.0.0.1:0 --bus-a no-such-card 2>&1 || true)
[[ $refusal == *"optional package koffi"* ]] || { echo "without koffi: $refusal" >&2; exit 1; }

cp "$repository/test/library/install/program.ts" program.mts
node_modules/.bin/afdx config init bench.xml 2>/dev/null
"$repository/node_modules/.bin/tsc" --strict --module nodenext --target es2022 program.mts
said=$(timeout 100 node program.mjs 2>&1) && [[ -z $said ]] || { echo "the library program: $said" >&2; exit 1; }
echo "ok: the library, from the tarball"

project dependency
npm install "git+file://$work/clone" >/dev/null
main_job "from git, as a dependency" "$PWD/node_modules/.bin"

project global
npm install --global --prefix "$PWD" --install-links "git+file://$work/clone" >/dev/null
main_job "from git, globally" "$PWD/bin"

# The binary comes straight from its platform package, since the "node" package fetches it in an install script.
project newest
platform=node-$(node -p 'process.platform + "-" + process.arch')
npm install "$platform@$(npm view node version)" >/dev/null
newest=$PWD/node_modules/$platform/bin
main_job "on Node $("$newest/node" --version)" "$newest:$work/global/bin"
