import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const BIN = resolve('bin/run.js');

/** The environment without anything that would steer afdx elsewhere, or slow its start. */
export const CLEAN_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(AFDX_|NODE_EXTRA_CA_CERTS|NODE_ENV|DEBUG|NO_COLOR|FORCE_COLOR)/.test(name),
  ),
);

export const sleep = (ms) => new Promise((done) => setTimeout(done, ms));

/** Polls until `check` gives something, and returns that. */
export async function until(check, ms = 20_000) {
  for (const deadline = Date.now() + ms; ; await sleep(10)) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`still waiting for ${check}`);
  }
}

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Starts a program. `done` resolves to its status and output. `input: null` leaves its standard input open. */
export function start([program, ...args], { env, input = '', cwd, stdout = 'pipe' } = {}) {
  const child = spawn(program, args, { env: { ...CLEAN_ENV, ...env }, cwd, stdio: ['pipe', stdout, 'pipe'] });
  const chunks = [];
  const run = {
    child,
    stderr: '',
    get stdout() {
      return Buffer.concat(chunks).toString();
    },
  };
  child.stdout?.on('data', (chunk) => chunks.push(chunk));
  child.stderr.on('data', (chunk) => (run.stderr += chunk));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  run.done = once(child, 'close').then(([status, signal]) => ({
    status,
    signal,
    stdout: run.stdout,
    stderr: run.stderr,
    bytes: Buffer.concat(chunks),
    get json() {
      return JSON.parse(this.stdout);
    },
    get lines() {
      return jsonLines(this.stdout);
    },
  }));
  run.listening = async () => {
    await until(() => /^(tcpdump: )?listening/m.test(run.stderr) || child.exitCode !== null);
    if (!/listening/.test(run.stderr)) throw new Error(`it ended before it was ready: ${run.stderr}`);
    return run;
  };
  return run;
}

/** Words from a string split at spaces, or from an array as they are. */
const words = (line) => (Array.isArray(line) ? line.map(String) : line.split(' '));

/** The built binary. `prefix` runs it under another program, as in a network namespace. */
export function tool({ prefix = [], env, cwd, bin = BIN } = {}) {
  const launch = (line, options) =>
    start([...prefix, process.execPath, bin, ...words(line)], { cwd, ...options, env: { ...env, ...options?.env } });
  const run = (line, options) => launch(line, options).done;
  run.start = launch;
  run.ok = async (line, options) => {
    const result = await run(line, options);
    if (result.status !== 0) throw new Error(`afdx ${line} gave ${result.status}: ${result.stderr}${result.stdout}`);
    return result;
  };
  return run;
}

export const afdx = tool();

/** An IOM on a free port, with an `afdx` that talks to it. */
export async function startIom(args = [], options = {}) {
  const run = await tool(options)
    .start(['iom', 'start', '--listen', '127.0.0.1:0', '--json', ...args])
    .listening();
  const { host } = JSON.parse(await until(() => run.stdout));
  return {
    host,
    run,
    address: { host: '127.0.0.1', port: Number(host.split(':')[1]) },
    afdx: tool({ ...options, env: { ...options.env, AFDX_HOST: host } }),
    stop(signal = 'SIGTERM') {
      run.child.kill(signal);
      return run.done;
    },
  };
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'afdx-test-'));
  return {
    folder,
    path: (name) => join(folder, name),
    write(name, content) {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
