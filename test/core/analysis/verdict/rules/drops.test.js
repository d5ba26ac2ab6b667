import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent, skippedOf } from '../../../../support/analysis.js';
import { pcapng } from '../../../../support/frames.js';
import { port, range, vl, xml } from '../../../../support/xml.js';

const dropping = (packets, onA, onB, endUs) =>
  recorded(
    packets,
    [onA, onB].map((drops) => ({ drops, endUs })),
  );
const LOSSES = ['bus-outage', 'bus-lossy', 'frame-lost', 'frame-missing'];
const excused = (frames) => ({ [`${frames} may have been dropped by the recorder`]: LOSSES });

test("a recorder's drops explain all of an interface's losses, or none", async () => {
  const packets = sent('==AAA===');
  expect(await causesOf(dropping(packets, 0, 3))).toEqual(['capture-drops []']);
  expect(await skippedOf(dropping(packets, 0, 3))).toEqual(excused('3 missing frames'));
  for (const file of [dropping(packets, 0, 2), dropping(packets, 9, 0)]) {
    expect(await causesOf(file, undefined, { only: /outage/ })).toEqual(['bus-outage [100 B]']);
    expect(await skippedOf(file)).toEqual({});
    expect(await findingsOf(file, undefined, { only: /drops/ })).toEqual([
      expect.stringMatching(/that does not account for 3 missing frames$/),
    ]);
  }
});

test('copies that may lie past the end of the capture take no drops to explain', async () => {
  expect(await causesOf(dropping(sent('===AAA'), 0, 2))).toEqual(['capture-drops []']);
  expect(await causesOf(dropping(sent('===AAA'), 0, 1), undefined, { only: /outage/ })).toEqual(['bus-outage [100 B]']);
});

// The port may be quiet for two periods of 32 ms and about 9 ms. It stops at 64 ms, so by 190 ms two messages are overdue.
const periodic = (vlid, values) =>
  vl({ vlid, bag: 8, max_jitter: 1, ...values }, port({ name: 'P', port_type: 'Sampling', d_size: 2, period: 32 }));
const stopping = (fields) => sent('===', { gapMs: 32, ...fields });
const silences = (file, ...vls) => causesOf(file, xml(vls), { only: /silent/ });

test('a silence is excused only if each bus dropped as many frames as are overdue', async () => {
  const file = (onA, onB) => dropping(stopping(), onA, onB, 190_000);
  expect(await silences(file(2, 2), periodic(100))).toEqual([]);
  expect(await skippedOf(file(2, 2), xml(periodic(100)))).toEqual(excused('4 missing frames'));
  for (const drops of [
    [1, 2],
    [2, 1],
    [0, 9],
  ])
    expect(await silences(file(...drops), periodic(100))).toEqual(['port-silent [100 P]']);
});

test('a VL on one bus needs drops on that bus alone', async () => {
  const packets = [...stopping({ on: 'A' }).filter(({ iface }) => iface === 0), ...sent('B', { vl: 5 })];
  const onA = periodic(100, { network_select: 'A' });
  expect(await silences(dropping(packets, 2, 0, 190_000), onA)).toEqual([]);
  expect(await silences(dropping(packets, 0, 2, 190_000), onA)).toEqual(['port-silent [100 P]']);
});

test('one interface for both buses must have dropped both copies', async () => {
  const packets = stopping().map((packet) => ({ ...packet, iface: 0 }));
  const file = (drops) => pcapng(packets, { interfaces: [{ stated: { drops, endUs: 190_000 } }] });
  expect(await silences(file(4), periodic(100))).toEqual([]);
  expect(await silences(file(3), periodic(100))).toEqual(['port-silent [100 P]']);
});

test('drops that explain one silence are used up', async () => {
  const file = (drops) => dropping([...stopping(), ...stopping({ vl: 101 })], drops, drops, 190_000);
  expect(await silences(file(3), periodic(100), periodic(101))).toEqual(['port-silent [101 P]']);
  expect(await silences(file(4), periodic(100), periodic(101))).toEqual([]);
});

test('drops can explain a VL that never appears', async () => {
  const file = (drops) => dropping(sent('===', { vl: 5 }), drops, drops, 100_000);
  expect(await silences(file(1), periodic(100), vl({ vlid: 5 }, port()))).toEqual([]);
  expect(await silences(file(0), periodic(100), vl({ vlid: 5 }, port()))).toEqual(['port-silent [100 P]']);
});

test('a gap is put down to drops only if it could hold a whole lap of SNs', async () => {
  const late = async (gapMs, drops) => {
    const packets = sent(range(8, (i) => ({ ms: 32 * i + (i > 3 ? gapMs - 32 : 0) })));
    return causesOf(dropping(packets, drops, drops), xml(periodic(100)), { only: /period/ });
  };
  // 255 BAGs of 8 ms, less 1%, are 2,019.6 ms.
  expect(await late(2020, 255)).toEqual([]);
  expect(await late(2020, 254)).toEqual(['period [100 P]']);
  expect(await late(2019, 255)).toEqual(['period [100 P]']);
});
