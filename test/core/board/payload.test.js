import { expect, test } from 'vitest';
import { createRig, hexOf } from '../../support/rig.js';
import { loopback, port, xml } from '../../support/xml.js';

const rigWith = (vlValues, portValues) => createRig(xml(loopback(vlValues, port({ name: 'P', ...portValues }))));

test.each([
  [{ LMax: 100 }, {}, 100 - 47, 'send less, or raise LMax or set frag_en on VL 100'],
  // Seven fragments of 56 bytes and a last one of 61, less the UDP header.
  [{ LMax: 100, frag_en: 'yes' }, {}, 7 * 56 + 61 - 8, 'send less, or raise LMax on VL 100'],
  [{}, { d_size: 10 }, 10, "send less, or raise the port's d_size"],
  [{ frag_en: 'yes' }, {}, 8192, 'split it: no AFDX message is longer'],
])('a VL of %j with a port of %j takes %d bytes, and says what to do about more', async (vl, values, size, hint) => {
  const rig = await rigWith(vl, values);
  expect(await rig.send('P', Buffer.alloc(size))).toBe(1);
  await expect(rig.send('P', Buffer.alloc(size + 1))).rejects.toMatchObject({ code: 'too-long', hint });
});

test('a full queue says how deep it is, and how fast it empties', async () => {
  const rig = await rigWith({ bag: 8 }, { depth: 2 });
  for (const byte of [1, 2]) await rig.send('P', [byte]);
  await expect(rig.send('P', [3])).rejects.toThrow('it holds 2 messages, and VL 100 sends a frame every 8 ms');
});

test('a mask takes its set bits from the data, and the rest from the last message or from zeros', async () => {
  const rig = await rigWith({}, {});
  await rig.send('P', [0xff, 0xff], { mask: Buffer.of(0x0f, 0xf0) });
  await rig.send('P', [0xaa], { mask: Buffer.of(0xf0) });
  rig.run(3);
  expect((await rig.take()).map(hexOf)).toEqual(['0ff0', 'aff0']);
});

test.each([
  ['Sampling', '01000000'],
  ['Queuing', '01'],
])('a short message on a %s port of four bytes leaves as %s', async (type, expected) => {
  const rig = await rigWith({}, { port_type: type, d_size: 4 });
  await rig.send('P', [1]);
  rig.run(2);
  expect((await rig.take()).map(hexOf)).toEqual([expected]);
});
