import { expect, test } from 'vitest';
import { ReportRing } from '../../../../src/core/board/software/report-ring.js';

test('the ring keeps order over many laps, counts the frames that it has no room for, and never drops a done report', () => {
  const writer = new ReportRing();
  const reader = new ReportRing(writer.memory);
  const bytes = Buffer.alloc(1514);
  let [written, seen, wrong, done] = [0, 0, 0, 0];
  const reports = {
    frame: (_, __, from, start, length, timeUs) => (
      seen++,
      (wrong += Number(from[start + length - 1] !== (timeUs & 255)))
    ),
    done: () => done++,
  };
  for (let lap = 0; lap < 4; lap++) {
    for (let i = 0; i < 40_000; i++, written++)
      writer.frame(0, 1, bytes.fill(written & 255), 0, 60 + (written % 1455), written, 0, 0);
    writer.done(0, 1, lap, 0);
    expect([writer.shouldWake(), writer.shouldWake(), reader.drain(reports, Infinity)]).toEqual([true, false, true]);
  }
  const overruns = reader.takeOverrun(0, 1).frames;
  expect([overruns > 0, seen + overruns, wrong, done]).toEqual([true, written, 0, 4]);
});

/** The two ends of a ring. `read` gives up to `most` reports, each as its name and arguments. */
function ends() {
  const writer = new ReportRing();
  const reader = new ReportRing(writer.memory);
  function read(most = Infinity) {
    const all = [];
    const reports = {
      frame: (board, bus, bytes, start, length, ...rest) =>
        all.push(['frame', board, bus, [...bytes.subarray(start, start + length)], ...rest]),
      done: (...args) => all.push(['done', ...args]),
      missed: (...args) => all.push(['missed', ...args]),
    };
    return { empty: reader.drain(reports, most), all };
  }
  return { writer, reader, read };
}
const IGNORED = { frame() {}, done() {}, missed() {} };
const MB = 1024 * 1024;
/** With its header of 32 bytes, the report of this frame takes 2 kB. */
const LARGE = Buffer.alloc(2048 - 32);
function writeLarge(writer, count) {
  for (let i = 0; i < count; i++) writer.frame(0, 0, LARGE, 0, LARGE.length, 0, 0, 0);
}

test('every kind of report comes out as it went in', () => {
  const { writer, read } = ends();
  writer.frame(2, 1, Buffer.of(9, 1, 2, 3, 9), 1, 3, 1.7e15 + 0.5, 12.5, 6);
  writer.done(3, -1, 2 ** 40, NaN);
  writer.missed(4, 7, 2);
  writer.frame(5, 0, Buffer.of(4), 0, 1, 8, NaN, 1);
  expect(read().all).toEqual([
    ['frame', 2, 1, [1, 2, 3], 1.7e15 + 0.5, 12.5, 6],
    ['done', 3, -1, 2 ** 40, NaN],
    ['missed', 4, 7, 2],
    ['frame', 5, 0, [4], 8, NaN, 1],
  ]);
});

test('the reader takes no more than it asks for, and knows how many bytes it has passed and how many wait', () => {
  const { writer, reader, read } = ends();
  for (const length of [8, 9, 1]) writer.frame(0, 0, Buffer.alloc(9), 0, length, 0, 0, 0);
  expect(read(1)).toMatchObject({ empty: false, all: { length: 1 } });
  const from = reader.position;
  expect(reader.backlog).toBe(48 + 40);
  read(1);
  expect([reader.bytesSince(from), reader.backlog, read(1).empty]).toEqual([48, 40, true]);
});

test('the reader is woken only for news, and only once until it has looked', () => {
  const { writer, read } = ends();
  const wakesAfterNews = () => (writer.done(0, 1, 1, 0), writer.shouldWake());
  expect([writer.shouldWake(), wakesAfterNews(), wakesAfterNews()]).toEqual([false, true, false]);
  read();
  expect([writer.shouldWake(), wakesAfterNews()]).toEqual([false, true]);
});

test('frames may take 24 MB, and the rest are counted for each board and bus', () => {
  const { writer, reader } = ends();
  writeLarge(writer, (24 * MB) / 2048);
  // Room for two of the largest reports is always kept.
  expect(reader.takeOverrun(0, 0)).toEqual({ frames: 2, bytes: 2 * LARGE.length });
  const places = [0, 1, 2].flatMap((board) => [0, 1].map((bus) => [board, bus, 60 + 2 * board + bus]));
  for (const [board, bus, length] of [...places, ...places]) writer.frame(board, bus, LARGE, 0, length, 0, 0, 0);
  expect(places.map(([board, bus]) => reader.takeOverrun(board, bus))).toEqual(
    places.map(([, , length]) => ({ frames: 2, bytes: 2 * length })),
  );
  expect(reader.takeOverrun(1, 1)).toBeUndefined();
});

test('missed periods may take the ring to 28 MB and done reports to 32, and none overwrites another', () => {
  const { writer, reader } = ends();
  writeLarge(writer, (24 * MB) / 2048);
  for (let i = 0; i < (5 * MB) / 32; i++) writer.missed(0, 1, 1);
  expect(reader.backlog).toBe(28 * MB - 4096);
  for (let i = 0; i < (5 * MB) / 32; i++) writer.done(0, 1, 1, 0);
  expect(reader.backlog).toBe(32 * MB - 4096);
});

test('the bytes that wait are counted across the end of the ring', () => {
  const { writer, reader } = ends();
  for (const lap of [0, 1]) {
    writeLarge(writer, (20 * MB) / 2048);
    const from = reader.position;
    expect([lap, reader.backlog]).toEqual([lap, 20 * MB]);
    reader.drain(IGNORED, Infinity);
    expect([reader.bytesSince(from), reader.takeOverrun(0, 0)]).toEqual([20 * MB, undefined]);
  }
});
