import { expect, onTestFinished, test, vi } from 'vitest';
import { SoftwareBoard } from '../../../../src/core/board/software/software-board.js';
import { warmUpReception } from '../../../../src/core/board/software/warm-up.js';
import { PREFIX } from '../../../support/rig.js';

test('the warm-up takes sound, redundant traffic all the way to every port of its board, and lets other work in', async () => {
  const configure = vi.spyOn(SoftwareBoard.prototype, 'configure');
  let [turns, nowUs] = [0, 1.7e15];
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  onTestFinished(() => {
    clearImmediate(next);
    configure.mockRestore();
  });
  await warmUpReception(PREFIX, () => (nowUs += 4));

  const [board] = configure.mock.contexts;
  const { A, B } = await board.stats(false);
  const ports = await board.status({});
  // 1,600 rounds of 32 VLs, of which each bus loses about one frame in a hundred, and never the one that the other does.
  const frames = 1600 * 32;
  for (const bus of [A, B]) {
    expect(bus.pkts_rcv / frames).toBeCloseTo(0.99, 2);
    expect(bus.msgs_rcv).toBeGreaterThan(frames / 10);
    expect(bus).toMatchObject({ intg_drop: 0, udp_port_err: 0, ip_chksum: 0, ip_hdr_err: 0, bus_not_match: 0 });
  }
  expect(A.msgs_rcv + B.msgs_rcv).toBe(frames);
  expect(ports.map(({ messages }) => messages)).toEqual(Array(32).fill(400));
  expect(ports.filter(({ type }) => type === 'queuing')).toHaveLength(8);
  expect([configure.mock.calls.length, turns]).toEqual([4, 16]);
});
