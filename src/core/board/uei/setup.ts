import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { SPEEDS_MBPS } from '../../config/model.js';
import { MANUAL_COUNTERS } from '../../end-system/counters.js';
import { loadNative } from '../../link/native.js';
import { AfdxError, fileError, messageOf, systemCode } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { VERSION } from '../../support/version.js';
import { someOf } from '../../support/words.js';
import { BRIDGE_REVISION, type Manifest, manifestPath, stampOf } from './manifest.js';
import { findSdk, type Sdk } from './sdk.js';

/** Fields that some SDK releases name otherwise than the manual does. */
const OTHER_NAMES: Record<string, string> = { intg_drop: 'ic_drop', rdnd_drop: 'rm_drop', rdnd_skewmax: 'rm_skewmax' };

/** Any mismatch that could corrupt memory or cut a value short is an error. One of sign alone cannot. */
const STRICT = [
  '-std=gnu11',
  '-Werror=implicit-function-declaration',
  '-Werror=incompatible-pointer-types',
  '-Werror=int-conversion',
  '-Werror=conversion',
  '-Wno-sign-conversion',
  '-Wno-pointer-sign',
];

/** Runs the compiler, and gives its complaints, or undefined if it succeeded. */
type Compile = (args: string[]) => Promise<string | undefined>;

function compilerFor(command: string, sdk: Sdk, scratch: string): Compile {
  const [program = 'cc', ...own] = command.trim().split(/\s+/);
  const common = [...own, ...STRICT, `-I${scratch}`, ...sdk.includes.flatMap((path) => ['-isystem', path])];
  const options = { env: { ...process.env, LC_ALL: 'C' }, maxBuffer: 1 << 24 };
  return async (args) => {
    const [error, stderr] = await new Promise<[Error | null, string]>((resolve) => {
      execFile(program, [...common, ...args], options, (error, _, stderr) => resolve([error, stderr]));
    });
    // A PATH with a folder that cannot be searched turns "not found" into EACCES.
    if (['ENOENT', 'EACCES'].includes(systemCode(error) ?? ''))
      throw new AfdxError(
        'sdk-unusable',
        `the C compiler ${program} is not installed, or cannot be run`,
        'install one (on Debian, the package gcc), or name yours in CC',
      );
    return error ? stderr || error.message : undefined;
  };
}

const firstError = (output: string): string =>
  /(?:error: |undefined reference).*/.exec(output)?.[0].replace(/^error: /, '') ?? output.trim().split('\n')[0] ?? '';

/** Finds out by trial what differs between releases, and writes that down for the bridge. */
async function probe(
  compile: Compile,
  scratch: string,
): Promise<Pick<Manifest, 'counters' | 'missingCounters' | 'speeds' | 'sendArguments'>> {
  const path = join(scratch, 'probe.c');
  const attempt = async (body: string): Promise<string | undefined> => {
    await writeFile(path, `#include <stdint.h>\n#include "PDNA.h"\nvoid probe(void) { ${body}; }\n`);
    return compile(['-fsyntax-only', path]);
  };
  const compiles = async (body: string): Promise<boolean> => (await attempt(body)) === undefined;
  const broken = await attempt('');
  if (broken !== undefined)
    throw new AfdxError(
      'sdk-unusable',
      `PDNA.h does not compile: ${firstError(broken)}`,
      'check that the SDK is whole; extra compiler flags can go in CC',
    );

  const fields = new Map<string, string>();
  for (const name of [...MANUAL_COUNTERS, 'pkts_snd']) {
    for (const field of [name, OTHER_NAMES[name] ?? []].flat()) {
      if (!fields.has(name) && (await compiles(`AR664_BUS_STAT s = {0}; (void)(double)s.${field}`)))
        fields.set(name, field);
    }
  }
  const bits = (mbps: number): string => `AR664_CTRL_ETH${mbps}_A | AR664_CTRL_ETH${mbps}_B`;
  const speeds: number[] = [];
  for (const mbps of SPEEDS_MBPS) if (await compiles(`(void)(${bits(mbps)})`)) speeds.push(mbps);
  if (speeds.length === 0) throw mismatch(['AR664_CTRL_ETH100_A'], 'it is not defined');
  const hasStored = !(await compiles(
    'int n; uint32_t u; DqAdv664SendMessage(0, 0, 0, 0, 0, (uint8_t *)0, &n, &u, &u)',
  ));
  const lines = [
    `#define AFDX_COUNTERS(X) ${[...fields.values()].map((field) => `X(${field})`).join(' ')}`,
    `#define AFDX_SPEEDS(X) ${speeds.map((mbps) => `X(${mbps}, ${bits(mbps)})`).join(' ')}`,
    `#define AFDX_SEND_HAS_STORED ${Number(hasStored)}`,
  ];
  await writeFile(join(scratch, 'afdx-probed.h'), `${lines.join('\n')}\n`);
  return {
    counters: [...fields.keys()],
    missingCounters: MANUAL_COUNTERS.filter((name) => !fields.has(name)),
    speeds,
    sendArguments: hasStored ? 10 : 9,
  };
}

function mismatch(names: string[], cause: string): AfdxError {
  return new AfdxError(
    'sdk-unusable',
    `this SDK differs from what afdx expects${names.length > 0 ? ` in ${someOf(names)}` : ''}: ${cause}`,
    'afdx follows the signatures of PowerDNA 4.10; try that release',
  );
}

/** Names the calls on the lines that the compiler complains of, and those that the linker misses. */
function explain(output: string, source: string): AfdxError {
  const lines = source.split('\n');
  const blamed = [...output.matchAll(/uei-bridge\.c:(\d+):/g)].map(
    ([, line]) => /\bDq\w+/.exec(lines[Number(line) - 1] ?? '')?.[0],
  );
  const unlinked = [...output.matchAll(/undefined (?:reference to|symbol:) .?(Dq\w+)/g)].map(([, name]) => name);
  return mismatch(
    [...new Set([...blamed, ...unlinked])].filter((name) => name !== undefined),
    firstError(output),
  );
}

/** Compiles the bridge into the cache folder. A failure leaves an earlier set-up as it was. */
export async function setUpBridge(options: Record<'sdk' | 'cache' | 'source' | 'compiler', string>): Promise<Manifest> {
  const { sdk: folder, cache, source, compiler } = options;
  const koffi = loadNative('access to UEI boards');
  const sdk = await findSdk(folder);
  const home = dirname(manifestPath(cache));
  const scratch = await mkdir(home, { recursive: true })
    .then(() => mkdtemp(join(home, 'build-')))
    .catch((error: unknown) => Promise.reject(fileError('write', home, error)));
  try {
    const compile = compilerFor(compiler, sdk, scratch);
    const found = await probe(compile, scratch);
    const built = join(scratch, 'bridge.so');
    const libraries = [sdk.library, sdk.support ?? []].flat();
    const paths = libraries.flatMap((path) => ['-Xlinker', '-rpath', '-Xlinker', dirname(path)]);
    const linking = ['-Wl,-z,defs,-z,now,--no-as-needed,--disable-new-dtags', ...libraries, ...paths];
    const output = await compile(['-O1', '-shared', '-fPIC', '-o', built, source, ...linking]);
    if (output !== undefined) throw explain(output, await readFile(source, 'utf8'));
    try {
      koffi.load(built);
    } catch (error) {
      const lacking = sdk.support === undefined ? '; libUeiPal.so was not found' : '';
      throw new AfdxError(
        'sdk-unusable',
        `UEI's library does not load: ${messageOf(error)}${lacking}`,
        'build the whole SDK, with "make" in its src folder',
      );
    }
    const manifest = {
      version: VERSION,
      revision: BRIDGE_REVISION,
      bridge: join(home, 'bridge.so'),
      library: sdk.library,
      libraryStamp: await stampOf(sdk.library),
      ...found,
    };
    await rename(built, manifest.bridge);
    await writeAtomically(manifestPath(cache), JSON.stringify(manifest));
    return manifest;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
