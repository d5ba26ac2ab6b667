import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ReportReader, ReportRing } from '../../../../src/core/board/software/report-ring.js';
import { outcomeOf } from '../../../support/rig.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setImmediate', 'setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

/** A reader that takes 1 ms for 128 reports, and so passes on 512 in a turn of 4 ms. */
function slowReader() {
  const writer = new ReportRing();
  const listener = { seen: 0, done: () => listener.seen++ };
  vi.spyOn(performance, 'now').mockImplementation(() => listener.seen / 128);
  const write = (count) => {
    for (let i = 0; i < count; i++) writer.done(0, 1, i, 0);
  };
  return { listener, write, reader: new ReportReader(new ReportRing(writer.memory), 1, listener) };
}

test('reports are passed on in turns of 4 ms, and no turn is due once the ring is empty', () => {
  const { listener, write, reader } = slowReader();
  write(600);
  reader.wake();
  reader.wake();
  expect([listener.seen, vi.getTimerCount()]).toEqual([512, 1]);
  vi.runOnlyPendingTimers();
  expect([listener.seen, vi.getTimerCount()]).toEqual([600, 0]);
  write(1);
  reader.wake();
  expect(listener.seen).toBe(601);
});

test('catching up waits for the reports that were there, and not for later ones', async () => {
  const { listener, write, reader } = slowReader();
  write(100);
  reader.wake();
  write(1024);
  const caughtUp = reader.catchUp(1000);
  write(2000);
  expect(await outcomeOf(caughtUp)).toBe('pending');
  vi.advanceTimersToNextTimer();
  expect([await outcomeOf(caughtUp), listener.seen]).toEqual([undefined, 100 + 1024]);
});

test('catching up with an empty ring is done at once, and leaves no timer', async () => {
  const { reader } = slowReader();
  expect([await outcomeOf(reader.catchUp(1000)), vi.getTimerCount()]).toEqual([undefined, 0]);
});

test('what found no room is reported for each of the boards and buses', () => {
  const overruns = new Map([
    ['0 1', { frames: 1, bytes: 60 }],
    ['1 0', { frames: 2, bytes: 120 }],
    ['2 0', { frames: 3, bytes: 180 }],
  ]);
  const ring = new ReportRing();
  ring.takeOverrun = (board, bus) => overruns.get(`${board} ${bus}`);
  const unreported = vi.fn();
  new ReportReader(ring, 2, { unreported }).wake();
  expect(unreported.mock.calls).toEqual([
    [0, 1, { frames: 1, bytes: 60 }],
    [1, 0, { frames: 2, bytes: 120 }],
  ]);
});
