import { expect, test } from 'vitest';
import { Reassembler } from '../../../src/core/end-system/reassembly.js';
import { Frame } from '../../../src/core/frame/decode.js';
import { flawCodes } from '../../../src/core/frame/problems.js';
import { fragments, frame } from '../../support/frames.js';
import { payload } from '../../support/rig.js';
import { range } from '../../support/xml.js';

const DATA = Buffer.from(range(150));
const halves = (fields) => fragments(DATA, 80, fields);

/** Adds the frame of `fields`, of which a capture kept `snap` bytes. */
function add(reassembler, { us = 0, snap = Infinity, ...fields }) {
  const [bytes, view] = [frame(fields), new Frame()];
  const sizes = { start: 0, captured: Math.min(snap, bytes.length), length: bytes.length };
  view.decode({ bytes, ...sizes, linkType: 1, bus: -1, damaged: false }, false);
  return reassembler.add(view, us);
}

function outcome(...frames) {
  const reassembler = new Reassembler();
  const completed = frames.filter((fields) => add(reassembler, fields)).length;
  return {
    completed,
    discarded: reassembler.discarded,
    orphanFragments: reassembler.orphanFragments,
    open: reassembler.openPorts,
  };
}

test.each([
  ['IP id', { id: 8 }],
  ['source', { src: '10.1.1.2' }],
  ['destination', { dst: '10.0.0.1' }],
  ['protocol', { protocol: 1 }],
])('a fragment with another %s is a stray, and leaves the message open', (_, other) => {
  const [first, last] = halves();
  expect(outcome(first, { ...last, ...other })).toEqual({
    completed: 0,
    discarded: 0,
    orphanFragments: 1,
    open: [3000],
  });
});

test('a fifth open message pushes out the oldest', () => {
  const firsts = range(5, (i) => halves({ id: i + 1, dstPort: i + 1 })[0]);
  expect(outcome(...firsts.slice(0, 4))).toMatchObject({ discarded: 0, open: [1, 2, 3, 4] });
  expect(outcome(...firsts)).toMatchObject({ discarded: 1, open: [2, 3, 4, 5] });
});

test('a message that starts again replaces only itself', () => {
  const firsts = [1, 2, 3, 4, 2].map((id) => halves({ id, dstPort: id })[0]);
  expect(outcome(...firsts)).toMatchObject({ discarded: 1, open: [1, 3, 4, 2] });
});

test('a missing fragment discards its own message and no other', () => {
  const [first, , third] = fragments(DATA, 64, { id: 1 });
  expect(outcome(halves({ dstPort: 9 })[0], first, third)).toEqual({
    completed: 0,
    discarded: 1,
    orphanFragments: 0,
    open: [9],
  });
});

test('a message is closed once it is complete', () => {
  const [first, last] = halves();
  expect(outcome(first, last, last)).toEqual({ completed: 1, discarded: 0, orphanFragments: 1, open: [] });
});

test('each fragment may come up to 2 s after the one before', () => {
  const spaced = (gapUs) => fragments(DATA, 64).map((fields, i) => ({ ...fields, us: 5e6 + i * gapUs }));
  expect(outcome(...spaced(2_000_000))).toMatchObject({ completed: 1, discarded: 0 });
  expect(outcome(...spaced(2_000_001))).toMatchObject({ completed: 0, discarded: 1, orphanFragments: 2 });
});

test('a gap discards the messages with an IP id of 0, and a reset discards all', () => {
  const reassembler = new Reassembler();
  for (const id of [0, 1, 2]) add(reassembler, halves({ id, dstPort: 10 + id })[0]);
  reassembler.noteGap();
  expect([reassembler.discarded, reassembler.openPorts]).toEqual([1, [11, 12]]);
  reassembler.noteReset();
  expect([reassembler.discarded, reassembler.openPorts]).toEqual([3, []]);
});

test('a message has the bus and SN of its last fragment, and the flaws of all of its own', () => {
  const reassembler = new Reassembler();
  const [first, last] = halves();
  add(reassembler, { ...first, spoilIp: 1 });
  add(reassembler, { ...last, bus: 'B', sn: 2 });
  expect(reassembler.message).toMatchObject({ vl: 100, bus: 1, sn: 2, srcPort: 2000, dstPort: 3000, size: 150 });
  expect(flawCodes(reassembler.message.flaws)).toEqual(['bad-ip-checksum']);
  for (const fields of [first, last]) add(reassembler, fields);
  expect([payload(reassembler.message), reassembler.message.flaws]).toEqual([DATA, 0]);
});

test('a message that was cut inside its UDP header does not borrow the ports of the one before', () => {
  const reassembler = new Reassembler();
  const [first, last] = halves();
  for (const fields of [first, last, { ...first, snap: 38 }, last]) add(reassembler, fields);
  expect(reassembler.message).toMatchObject({ srcPort: -1, dstPort: -1, size: 150, dataSize: 0 });
});
