import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startSoftwareIom } from '../../../../src/core/board/software/software-iom.js';
import { StagedFile } from '../../../../src/core/support/staged-file.js';
import { frame } from '../../../support/frames.js';
import { outcomeOf, PREFIX } from '../../../support/rig.js';
import { configOf, port, vl, xml } from '../../../support/xml.js';

const CONFIG = xml(vl({ direction: 'write' }, port({ name: 'Q' })));

/** An IOM whose transmitter does nothing, so that a test can make its reports to `network`. */
async function start(options) {
  const engine = { noPriority: 'it has no thread', post() {}, async settle() {}, close: vi.fn() };
  const startEngine = vi.fn(async () => engine);
  const iom = await startSoftwareIom({ boards: 2, macPrefix: PREFIX, startEngine, ...options });
  const [setup, network] = startEngine.mock.calls[0];
  const board = iom.boards.get(1);
  const [{ handle }] = await board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
  const send = () => board.send({ handle, data: Buffer.of(1), waitMs: 0 });
  return { iom, engine, setup, network, board, handle, send };
}

test.each([[undefined], [[undefined, undefined]]])(
  'with the cards %j, the boards share a virtual network',
  async (interfaces) => {
    const { iom, setup } = await start({ interfaces });
    expect([iom.backend, [...iom.boards.keys()], iom.warnings()]).toEqual(['virtual', [0, 1], []]);
    expect(iom.details).toStrictEqual({});
    expect(setup).toEqual({ boards: 2, macPrefix: PREFIX, clockOffsetUs: expect.any(Number) });
  },
);

test('one card cannot serve both buses', async () => {
  await expect(start({ interfaces: ['no-such-card', 'no-such-card'] })).rejects.toMatchObject({ code: 'usage' });
});

test('closing clears the boards and stops the transmitter', async () => {
  const { iom, engine, board } = await start();
  expect(await iom.close()).toBeUndefined();
  expect([(await board.info()).configured, engine.close.mock.calls.length]).toEqual([false, 1]);
});

test('frames that the host lost are a warning, and with no recording not a failure', async () => {
  const { iom, network } = await start();
  network.dropped(0, 1);
  expect([iom.warnings(), await iom.close()]).toEqual([
    [expect.stringContaining('lost 1 frame (kernel_drop)')],
    undefined,
  ]);
});

describe('draining', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
  afterEach(() => void vi.useRealTimers());
  const after = async (ms, promise) => (await vi.advanceTimersByTimeAsync(ms), outcomeOf(promise));

  test('waits until the last queued message has left', async () => {
    const { iom, network, handle, send } = await start();
    await send();
    const drained = iom.drain(new AbortController().signal);
    expect(await after(20, drained)).toBe('pending');
    network.done(1, handle, 1, 5);
    expect(await after(5, drained)).toBeUndefined();
  });

  test('outlasts the longest delay of any fault', async () => {
    const { iom, board } = await start();
    await board.faults({ set: [{ vl: 100, bus: 'A', seed: 1, delayMs: 50 }] });
    const drained = iom.drain(new AbortController().signal);
    expect([await after(50, drained), await after(5, drained)]).toEqual(['pending', undefined]);
  });

  test.each([
    [1, 'the IOM stopped with 1 message still queued, which was never sent'],
    [2, 'the IOM stopped with 2 messages still queued, which were never sent'],
  ])('that is cut short with %d queued says so', async (count, message) => {
    const { iom, send } = await start();
    for (let i = 0; i < count; i++) await send();
    expect(await after(5, iom.drain(AbortSignal.abort()))).toMatchObject({ code: 'messages-lost', message });
  });
});

describe('a recording', () => {
  function newPath() {
    const folder = mkdtempSync(join(tmpdir(), 'afdx-iom-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    return join(folder, 'buses.pcapng');
  }
  function blocksOf(path) {
    const [file, blocks] = [readFileSync(path), []];
    for (let at = 0; at < file.length; at += file.readUInt32LE(at + 4))
      blocks.push({ type: file.readUInt32LE(at), bytes: file.subarray(at, at + file.readUInt32LE(at + 4)) });
    return blocks;
  }
  const hear = (network) => network.frame(0, 0, frame(), 0, 60, network.clock(), NaN, 0);

  test('has both buses, the frames, and statistics at its end', async () => {
    const record = newPath();
    const { iom, network } = await start({ record });
    await iom.commit();
    hear(network);
    expect([iom.details, iom.warnings(), await iom.close()]).toEqual([{ recording: record }, [], undefined]);
    expect(blocksOf(record).map(({ type }) => type)).toEqual([0x0a0d0d0a, 1, 1, 6, 5, 5]);
  });

  test('that lacks frames says how many, in the file and when the IOM stops', async () => {
    const record = newPath();
    const { iom, network } = await start({ record });
    await iom.commit();
    network.dropped(1, 3);
    expect(await iom.close()).toMatchObject({
      code: 'messages-lost',
      message: expect.stringContaining('lacks 3 frames'),
    });
    // The option isb_ifdrop, of eight bytes.
    expect(blocksOf(record).at(-1).bytes.toString('hex')).toContain('05000800' + '0300000000000000');
  });

  test('that cannot be opened stops the IOM from starting', async () => {
    await expect(start({ record: join(newPath(), 'below') })).rejects.toMatchObject({ code: 'cannot-write' });
  });

  test.each([
    [0, vi.fn],
    [2, () => undefined],
  ])('that fails is a warning at once, and the failure of the IOM with %d frames lost too', async (lost, listener) => {
    const onWarning = listener();
    const record = newPath();
    const { iom, network } = await start({ record, onWarning });
    const write = vi
      .spyOn(StagedFile.prototype, 'write')
      .mockRejectedValue(Object.assign(new Error('full'), { code: 'ENOSPC' }));
    onTestFinished(() => write.mockRestore());
    hear(network);
    const cause = `cannot write ${record}: the disk is full`;
    const warning = `the recording has stopped: ${cause}`;
    await vi.waitFor(() => expect(iom.warnings()).toEqual([warning]), { timeout: 20_000 });
    if (onWarning) expect(onWarning.mock.calls).toEqual([[warning]]);
    network.dropped(0, lost);
    expect((await iom.close()).message).toBe(cause);
  });
});
