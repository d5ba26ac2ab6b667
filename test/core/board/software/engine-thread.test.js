import { setImmediate as turn } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { threadedEngine } from '../../../../src/core/board/software/engine-thread.js';
import { frame } from '../../../support/frames.js';
import { PREFIX } from '../../../support/rig.js';
import { range } from '../../../support/xml.js';

/** A thread that only notes the size of each batch of orders, until it is stopped. A `excluded` one never settles. */
const NOTE_TAKER = `
  import { parentPort, workerData } from 'node:worker_threads';
  const { sizes, excluded } = workerData;
  let at = 0;
  parentPort.postMessage('no priority here');
  parentPort.on('message', (batch) => {
    if (batch === 'stop') parentPort.removeAllListeners('message').close();
    else if (batch !== 'settle') Atomics.store(sizes, at++, batch.length + 1);
    else if (!excluded) parentPort.postMessage('settled');
  });`;
const SETUP = { boards: 1, macPrefix: PREFIX, clockOffsetUs: 0 };

async function noteTaker(excluded = false) {
  const sizes = new Int32Array(new SharedArrayBuffer(4096));
  const script = new URL(`data:text/javascript,${encodeURIComponent(NOTE_TAKER)}`);
  const link = await threadedEngine(script)({ ...SETUP, sizes, excluded }, {});
  const post = (count) => range(count, () => link.post({ board: 0, op: 'clear' }));
  return { link, post, batches: () => [...sizes].filter((size) => size > 0).map((size) => size - 1) };
}

test('the orders of one turn go together, 64 to a batch, and have all gone once the engine has settled', async () => {
  const { link, post, batches } = await noteTaker();
  onTestFinished(() => link.close());
  post(3);
  await turn();
  post(2 * 1024 + 70);
  await link.settle();
  expect([link.noPriority, batches()]).toEqual(['no priority here', [3, ...range(33, () => 64), 6]]);
});

test.each([
  [1, 16],
  [2, 32],
])('a flood of orders goes 16 batches a turn: after %d, %d have gone', async (turns, count) => {
  const { link, post, batches } = await noteTaker();
  post(3 * 1024);
  for (let i = 0; i < turns; i++) await turn();
  await link.close();
  expect(batches()).toHaveLength(count);
});

test('settling a flood of orders leaves turns for other work, and settling a few does not wait for one', async () => {
  const { link, post, batches } = await noteTaker();
  post(1024);
  const few = link.settle();
  post(4 * 1024);
  const flood = link.settle();
  await link.close();
  await Promise.all([few, flood]);
  expect(batches()).toHaveLength(16);
});

test('closing ends a wait for the engine to settle, and a later one ends at once', async () => {
  const { link } = await noteTaker(true);
  const settled = vi.fn();
  void link.settle().then(settled);
  await turn();
  expect(settled).not.toHaveBeenCalled();
  await link.close();
  await link.settle();
  expect(settled).toHaveBeenCalledOnce();
});

test('the real thread reports a frame without being asked, and its last reports arrive before it has closed', async () => {
  const listener = { done: vi.fn() };
  const reported = new Promise(
    (resolve) => (listener.frame = (board, bus, _, __, length) => resolve([board, bus, length])),
  );
  const link = await threadedEngine(pathToFileURL('dist/lib/engine-worker.js'))(SETUP, listener);
  link.post({ board: 0, op: 'replay', frames: [{ timeUs: 0, bus: 1, bytes: frame(), damaged: false }] });
  const first = await reported;
  link.post({ board: 0, op: 'clear' });
  await turn();
  await link.close();
  expect([first, listener.done.mock.calls.length]).toEqual([[0, 1, 60], 2]);
});
