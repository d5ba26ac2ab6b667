import { readFile } from 'node:fs/promises';
import { afterAll, afterEach } from 'vitest';
import { type RunningIom, scratchFolder, startIom, type ToolOptions, type Word } from './cli.js';

export const LOOPBACK = 'examples/loopback.xml';

/** For a test file: a scratch folder, and a way to start IOMs that are stopped after each test. */
export function useBench() {
  const scratch = scratchFolder();
  const ioms: RunningIom[] = [];
  let written = 0;
  afterEach(() => Promise.all(ioms.splice(0).map((iom) => iom.stop())));
  afterAll(scratch.remove);
  return {
    scratch,
    /** `config` is a file's name, or XML. */
    async bench(config = LOOPBACK, args: Word[] = [], options?: ToolOptions) {
      const path = config.startsWith('<') ? scratch.write(`config${written++}.xml`, config) : config;
      const iom = await startIom(['--config', path, ...args], options);
      ioms.push(iom);
      return iom;
    },
  };
}

export const records = (port: string, count: number, data?: string) =>
  Array.from(
    { length: count },
    (_, i) => `{"port":"${port}","data":"${data ?? i.toString(16).padStart(4, '0')}"}\n`,
  ).join('');
export const numbers = (lines: { data: string }[]) => lines.map(({ data }) => Number.parseInt(data.slice(0, 4), 16));

/** An ended process may stay listed until its parent reaps it, which is not running. */
export async function isRunning(pid: number) {
  return readFile(`/proc/${pid}/stat`, 'utf8').then(
    (stat) => !/\) Z /.test(stat),
    () => false,
  );
}
