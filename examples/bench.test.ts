// A bench test for vitest. Board 0 plays an air data unit, and board 1 the display that listens to it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkCapture, connect, startIom, type AfdxBoard, type RunningIom } from 'afdx';
import { afterAll, beforeAll, expect, test } from 'vitest';

const results = mkdtempSync(join(tmpdir(), 'bench-'));
const recording = join(results, 'bench.pcapng');
let iom: RunningIom;
let unit: AfdxBoard;
let display: AfdxBoard;

beforeAll(async () => {
  const configs = ['air-data.xml', 'display.xml'].map((name) => join(import.meta.dirname, name));
  iom = await startIom({ configs, record: recording });
  unit = await connect({ host: iom.host, dev: 0 });
  display = await connect({ host: iom.host, dev: 1 });
});

afterAll(async () => {
  await Promise.all([unit.close(), display.close()]);
  await iom.stop();
  rmSync(results, { recursive: true });
});

test('cruise values arrive', async () => {
  await unit.send('AIR', { signals: { alt: 35000, ias: 280.5, overspeed: false } });
  const message = await display.recv('AIR', { timeoutMs: 5000 });
  expect(message.signals).toEqual({ alt: 35000, ias: 280.5, overspeed: false });
});

test('bus B carries on when bus A fails', async () => {
  await unit.fault.set({ vl: 1200, bus: 'A', drop: 1 });
  await unit.send('AIR', { signals: { alt: 34000 } });
  const { ok, saw } = await display.expect('AIR', { signal: ['alt<=34000'], withinMs: 5000 });
  expect(ok, saw).toBe(true);
  expect((await display.recv('AIR', { fresh: true, timeoutMs: 5000 })).bus).toBe('B');
});

test('events come once each, and in order', async () => {
  for (const text of ['gear up', 'flaps up']) await unit.send('EVENTS', { text });
  const events: string[] = [];
  for await (const { data } of display.messages(['EVENTS'], { count: 2, timeoutMs: 5000 }))
    events.push(new TextDecoder().decode(data));
  expect(events).toEqual(['gear up', 'flaps up']);
  expect(await display.expect('EVENTS', { silent: true, forMs: 100 })).toMatchObject({ ok: true });
});

test('the recording shows no fault but the one that was made', async () => {
  await iom.stop();
  const { ok, violations } = await checkCapture([recording], { allow: ['bus-outage:1200'] });
  expect(ok, violations.map(({ message }) => message).join('\n')).toBe(true);
});
