import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { itemAt } from './present.js';

export const BIN = resolve('bin/run.js');

/** The environment without anything that would steer afdx elsewhere, or slow its start. */
export const CLEAN_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(AFDX_|NODE_EXTRA_CA_CERTS|NODE_ENV|DEBUG|NO_COLOR|FORCE_COLOR)/.test(name),
  ),
);

export const sleep = (ms: number) => new Promise<void>((done) => setTimeout(done, ms));

type Nothing = false | 0 | '' | null | undefined;

/** Polls until `check` gives something, and returns that. */
export async function until<T>(check: () => T | Nothing | Promise<T | Nothing>, ms = 20_000): Promise<T> {
  for (const deadline = Date.now() + ms; ;) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`still waiting for ${String(check)}`);
    await sleep(10);
  }
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line): unknown => JSON.parse(line));

interface StartOptions {
  env?: NodeJS.ProcessEnv;
  /** Null leaves standard input open. */
  input?: string | Uint8Array | null;
  cwd?: string;
  stdout?: 'pipe' | 'ignore' | number;
}

/** What a program left when it ended. */
interface Ended {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  bytes: Buffer;
  readonly json: unknown;
  readonly lines: unknown[];
}

/** A program that has been started, with its output so far. */
interface Run {
  child: ChildProcess;
  readonly stdout: string;
  stderr: string;
  done: Promise<Ended>;
  listening(): Promise<Run>;
}

/** Starts a program. */
export function start(command: readonly string[], { env, input = '', cwd, stdout = 'pipe' }: StartOptions = {}): Run {
  const child = spawn(itemAt(command, 0), command.slice(1), {
    env: { ...CLEAN_ENV, ...env },
    cwd,
    stdio: ['pipe', stdout, 'pipe'],
  });
  const chunks: Buffer[] = [];
  const run: Run = {
    child,
    stderr: '',
    get stdout() {
      return Buffer.concat(chunks).toString();
    },
    done: once(child, 'close').then(() => ({
      status: child.exitCode,
      signal: child.signalCode,
      stdout: run.stdout,
      stderr: run.stderr,
      bytes: Buffer.concat(chunks),
      get json(): unknown {
        return JSON.parse(run.stdout) as unknown;
      },
      get lines() {
        return jsonLines(run.stdout);
      },
    })),
    async listening() {
      await until(() => /^(tcpdump: )?listening/m.test(run.stderr) || child.exitCode !== null);
      if (!/listening/.test(run.stderr)) throw new Error(`it ended before it was ready: ${run.stderr}`);
      return run;
    },
  };
  child.stdout?.on('data', (chunk: Buffer) => chunks.push(chunk));
  child.stderr?.on('data', (chunk: Buffer) => (run.stderr += chunk.toString()));
  child.stdin?.on('error', () => {});
  if (input !== null) child.stdin?.end(input);
  return run;
}

export type Word = string | number;
type Line = string | readonly Word[];

/** Words from a string split at spaces, or from an array as they are. */
const words = (line: Line) => (typeof line === 'string' ? line.split(' ') : line.map(String));

export interface ToolOptions extends Pick<StartOptions, 'env' | 'cwd'> {
  /** Runs it under another program, as in a network namespace. */
  prefix?: readonly string[];
  bin?: string;
}

/** The built binary. */
export function tool({ prefix = [], env, cwd, bin = BIN }: ToolOptions = {}) {
  const launch = (line: Line, options?: StartOptions) =>
    start([...prefix, process.execPath, bin, ...words(line)], { cwd, ...options, env: { ...env, ...options?.env } });
  const run = (line: Line, options?: StartOptions) => launch(line, options).done;
  run.start = launch;
  run.ok = async (line: Line, options?: StartOptions) => {
    const result = await run(line, options);
    if (result.status !== 0)
      throw new Error(
        `afdx ${words(line).join(' ')} gave ${String(result.status ?? result.signal)}: ${result.stderr}${result.stdout}`,
      );
    return result;
  };
  return run;
}

export const afdx = tool();

/** An IOM on a free port, with an `afdx` that talks to it. */
export async function startIom(args: readonly Word[] = [], options: ToolOptions = {}) {
  const run = await tool(options)
    .start(['iom', 'start', '--listen', '127.0.0.1:0', '--json', ...args])
    .listening();
  const { host } = JSON.parse(await until(() => run.stdout)) as { host: string };
  return {
    host,
    run,
    address: { host: '127.0.0.1', port: Number(host.split(':')[1]) },
    afdx: tool({ ...options, env: { ...options.env, AFDX_HOST: host } }),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      run.child.kill(signal);
      return run.done;
    },
  };
}

export type RunningIom = Awaited<ReturnType<typeof startIom>>;

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'afdx-test-'));
  return {
    folder,
    path: (name: string) => join(folder, name),
    write(name: string, content: string | Uint8Array) {
      // Mutation testing runs a file's afterAll hooks after each of its tests.
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
