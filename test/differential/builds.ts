// What each build is asked, through its binary or its library.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tool } from '../support/cli.js';
import type { Input } from './inputs.js';

/** A built checkout, with a folder of its own for the files that it writes. */
export interface Build {
  root: string;
  scratch: string;
}

/** The parts of an answer by name, such as `stdout` and `status`. Standard output is read as Latin-1, so that no byte is lost. */
export type Answer = Record<string, string>;

export interface Question {
  /** The command line or library call. */
  text: string;
  ask(build: Build): Promise<Answer>;
}

export function buildAt(root: string, scratch: string): Build {
  if (!existsSync(join(root, 'dist/library/index.js'))) throw new Error(`${root} is not a built checkout`);
  mkdirSync(scratch, { recursive: true });
  return { root, scratch };
}

/** An error about a flag. Its exit status would not do, since a file that is not a capture has the same. */
const REFUSED_FLAG = / has no flag |^error: --|"message":"--/m;
const WRITTEN = 'written.pcapng';

async function runCommand({ root, scratch }: Build, words: string[]): Promise<Answer> {
  // Builds that shared a code cache would overwrite each other's.
  const afdx = tool({ bin: join(root, 'bin/run.js'), cwd: scratch, env: { AFDX_CACHE_DIR: scratch } });
  const { status, signal, bytes, stderr } = await afdx(words);
  // Two builds that refuse a command line in the same words would agree without having read the capture.
  if (REFUSED_FLAG.test(stderr)) throw new Error(stderr);
  const path = join(scratch, WRITTEN);
  const file = existsSync(path) ? readFileSync(path).toString('hex').replace(/.{32}/g, '$&\n') : 'none';
  rmSync(path, { force: true });
  return { stdout: bytes.toString('latin1'), stderr, status: String(status ?? signal), file };
}

const withAndWithout = (config?: string) => (config ? [config, undefined] : [undefined]);

export function commandsFor({ paths, config, dedupe, bus, vl, from, to }: Input): Question[] {
  const check = bus ? `pcap check --bus ${bus}` : 'pcap check';
  const lines = [
    check,
    `${check} --json`,
    'pcap check --bus B',
    'pcap stats',
    'pcap stats --json',
    'pcap decode',
    'pcap decode --json',
    'pcap decode --csv',
    'pcap decode --messages --json',
    'pcap decode --errors',
    `pcap decode --vl ${vl}`,
    `pcap decode --from ${from} --to ${to}`,
    `pcap decode --quiet -w ${WRITTEN}`,
    'config from-pcap',
  ];
  return withAndWithout(config).flatMap((path) =>
    lines.map((line) => {
      const words = [...line.split(' '), ...(dedupe ? ['--dedupe'] : []), ...(path ? ['--config', path] : [])];
      words.splice(2, 0, ...paths);
      return { text: `afdx ${words.join(' ')}`, ask: (build: Build) => runCommand(build, words) };
    }),
  );
}

type Call = 'checkCapture' | 'captureStats' | 'readCapture';
type Library = Record<Call, (paths: string[], options: object) => Promise<unknown> | AsyncIterable<unknown>>;

async function runCall({ root }: Build, call: Call, paths: string[], options: object): Promise<Answer> {
  const library = (await import(pathToFileURL(join(root, 'dist/library/index.js')).href)) as Library;
  const lines: string[] = [];
  const warnings: string[] = [];
  let error = 'none';
  try {
    const result = library[call](paths, { ...options, onWarning: (message: string) => warnings.push(message) });
    if (result instanceof Promise) lines.push(JSON.stringify(await result));
    else for await (const record of result) lines.push(JSON.stringify(record));
  } catch (thrown) {
    // A crash or a refused option must not pass because both builds share it.
    if (!(thrown instanceof Error && thrown.name === 'AfdxError' && 'code' in thrown) || thrown.code === 'usage')
      throw thrown;
    error = JSON.stringify([thrown.message, Object.entries(thrown)]);
  }
  return { stdout: lines.join('\n'), stderr: warnings.join('\n'), error };
}

export function callsFor({ paths, config, dedupe, bus, vl, from, to }: Input): Question[] {
  const calls: [Call, object][] = [
    ['checkCapture', { bus }],
    ['checkCapture', { bus: 'B' }],
    ['captureStats', {}],
    ['readCapture', {}],
    ['readCapture', { messages: true }],
    ['readCapture', { errors: true }],
    ['readCapture', { vl }],
    ['readCapture', { from, to }],
  ];
  return withAndWithout(config).flatMap((path) =>
    calls.map(([call, own]) => {
      const options = { ...own, dedupe, config: path };
      return {
        text: `${call}(${JSON.stringify(paths)}, ${JSON.stringify(options)})`,
        ask: (build: Build) => runCall(build, call, paths, options),
      };
    }),
  );
}
