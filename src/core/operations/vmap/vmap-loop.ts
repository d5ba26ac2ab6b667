import type { Readable } from 'node:stream';
import type { Board } from '../../board/board.js';
import type { PortEntry } from '../../board/reports.js';
import type { Message } from '../../end-system/message.js';
import { usageError } from '../../support/errors.js';
import { Quantiles } from '../../support/quantiles.js';
import { round } from '../../support/values.js';
import { sleep } from '../../support/waiting.js';
import { atLine, withoutRepeats, readRecords, toOutgoing } from '../input-records.js';
import { RateTimer } from '../rate-timer.js';
import { PortLookup } from '../sending.js';
import { VmapRunner } from './vmap-runner.js';

export interface VmapSummary {
  refreshes: number;
  /** As achieved, from the first refresh to the last. */
  rateHz?: number;
  /** Of a whole refresh, without the time spent on output. */
  latencyUs?: { p50: number; p99: number; max: number };
  /** Refreshes that were skipped because the previous refresh overran. */
  overruns: number;
  maps: number;
  written: number;
  received: number;
  refused: number;
  lost: number;
  unsent: number;
}

export interface VmapOptions {
  inputs: PortEntry[];
  held: { port: PortEntry; data: Uint8Array }[];
  /** JSON lines that update outputs. With nothing else to do, the run ends when they do. */
  records?: Readable;
  plus: boolean;
  rateHz: number;
  count?: number;
  durationMs?: number;
  signal: AbortSignal;
  deliver(messages: Message[], refresh: number): Promise<unknown>;
  onReady(maps: number): void;
  onWarning?: (message: string) => void;
  /** Called however the run ends. */
  onSummary(summary: VmapSummary): void;
}

/** Past this many waiting records, input is held back. */
const MAX_BACKLOG = 10_000;

async function feedRecords(
  board: Board,
  runner: VmapRunner,
  records: Readable,
  ended: () => boolean,
  onWarning: VmapOptions['onWarning'],
): Promise<void> {
  const ports = new PortLookup(board);
  const warn = onWarning && withoutRepeats(onWarning);
  for await (const record of readRecords(records)) {
    if (ended()) return;
    await atLine(record.line, async () => {
      const warning = await runner.updateFromRecord(toOutgoing(record, await ports.find(record.port), warn));
      if (warning !== undefined) warn?.(warning);
    });
    while (runner.backlog > MAX_BACKLOG && !ended()) await sleep(10);
  }
}

/** Refreshes at a steady rate until a limit is reached. */
export async function runVmap(board: Board, options: VmapOptions): Promise<VmapSummary> {
  const { inputs, held, records, signal, count = Infinity, durationMs = Infinity } = options;
  const twice = held.find(({ port }, i) => held.findIndex((other) => other.port.handle === port.handle) < i);
  if (twice) throw usageError(`port ${twice.port.port} is given two values`, 'give one, or send a series with --jsonl');
  // Check that some input can receive: otherwise the board refuses to open a reader. This consumes no message.
  if (inputs.length > 0)
    await (await board.read({ handles: inputs.map(({ handle }) => handle), newOnly: true })).close(true);
  const outputs = records ? await board.ports({ direction: 'write' }) : held.map(({ port }) => port);
  const runner = new VmapRunner(board, outputs, inputs, options.plus);
  for (const { port, data } of held) runner.update({ handle: port.handle, data }, true);
  await runner.open();
  const maps = runner.mapCount;
  options.onReady(maps);

  let ended = false;
  const input: { done?: boolean; failure?: Error } = {};
  if (records) {
    const feeding = feedRecords(board, runner, records, () => ended, options.onWarning).then(
      () => (input.done = true),
      (error: unknown) => (input.failure = error as Error),
    );
    // Records that are there already belong in the first refresh.
    await Promise.race([feeding, sleep(20)]);
  }
  const drivenByInput = inputs.length === 0 && held.length === 0 && count === Infinity && durationMs === Infinity;
  const rateTimer = new RateTimer(1000 / options.rateHz);
  const latency = new Quantiles();
  let [refreshes, received, lost, firstMs, lastMs] = [0, 0, 0, 0, 0];
  let endedCleanly = false;
  let summary: VmapSummary;
  try {
    for (const endsAt = performance.now() + durationMs; refreshes < count && rateTimer.nextMs < endsAt;) {
      await rateTimer.wait(signal);
      if (signal.aborted) break;
      const { done, failure } = input;
      const startedMs = (lastMs = performance.now());
      if (refreshes++ === 0) firstMs = startedMs;
      let outputMs = 0;
      await runner.refresh(async (messages) => {
        const before = performance.now();
        received += messages.length;
        for (const message of messages) lost += message.lost;
        await options.deliver(messages, refreshes);
        outputMs += performance.now() - before;
      });
      latency.add((performance.now() - startedMs - outputMs) * 1000);
      // The records before a bad one are sent first, as `send --jsonl` would have.
      if ((failure ?? (done && drivenByInput)) && runner.backlog === 0) break;
    }
    endedCleanly = true;
  } finally {
    ended = true;
    const rateHz = refreshes > 1 ? round(((refreshes - 1) * 1000) / (lastMs - firstMs), 2) : undefined;
    const { written, refused, backlog: unsent } = runner;
    const [latencyUs, overruns] = [latency.summary(), rateTimer.overruns];
    summary = { refreshes, rateHz, latencyUs, overruns, maps, written, received, refused, lost, unsent };
    options.onSummary(summary);
    await (endedCleanly ? runner.close(true) : runner.close(false).catch(() => undefined));
  }
  if (input.failure) throw input.failure;
  return summary;
}
