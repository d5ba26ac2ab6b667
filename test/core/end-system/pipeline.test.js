import { describe, expect, test } from 'vitest';
import { Pipeline } from '../../../src/core/end-system/pipeline.js';
import { Frame } from '../../../src/core/frame/decode.js';
import { flawCodes } from '../../../src/core/frame/problems.js';
import { echo, fragments, frame, hex } from '../../support/frames.js';
import { payload } from '../../support/rig.js';
import { range } from '../../support/xml.js';

const DATA = Buffer.from(range(150));

/** Offers the frame of `fields`, of which a capture kept `snap` bytes. A `cooked` capture has no destination MAC. */
function offer(pipeline, { us = 0, snap = Infinity, cooked = false, ...fields }) {
  const whole = frame(fields);
  const bytes = cooked
    ? Buffer.concat([hex('0000 0001 0006'), whole.subarray(6, 12), hex('0000'), whole.subarray(12)])
    : whole;
  const [view, bus] = [new Frame(), fields.bus === 'B' ? 1 : 0];
  const sizes = { start: 0, captured: Math.min(snap, bytes.length), length: bytes.length };
  view.decode({ bytes, ...sizes, linkType: cooked ? 113 : 1, bus, damaged: false }, false);
  return pipeline.accept(view, bus, us);
}
const verdicts = (pipeline, ...frames) => frames.map((fields) => offer(pipeline, fields)).join(' ');
const onBoth = (...frames) => frames.flatMap((fields) => ['A', 'B'].map((bus) => ({ ...fields, bus })));

describe('settings', () => {
  test('with no VL, both checks are on and SkewMax is 100 ms', () => {
    expect(verdicts(new Pipeline(), {}, { bus: 'B', us: 100_000 }, { sn: 9 })).toBe('message duplicate integrity');
    expect(verdicts(new Pipeline(), {}, { bus: 'B', us: 100_001 })).toBe('message message');
  });

  test('a VL on one bus has no copies to pair or drop', () => {
    const pipeline = new Pipeline({ buses: 'A', integrity: false, redundancy: true });
    expect([verdicts(pipeline, {}, {}, { bus: 'B' }), pipeline.paired]).toEqual(['message message message', false]);
  });

  test.each([
    ['at SkewMax is in time', { skewMaxMs: 5 }, true, 5000, [true, false]],
    ['past SkewMax is late', { skewMaxMs: 5 }, true, 5001, [true, true]],
    ['is never late without redundancy management', { skewMaxMs: 5, redundancy: false }, true, 5001, [true, false]],
    ['is not looked for when the caller has no use for it', { skewMaxMs: 5 }, false, 5001, [false, false]],
  ])('a copy %s', (_, spec, pairCopies, us, expected) => {
    const pipeline = new Pipeline(spec, pairCopies);
    verdicts(pipeline, {}, { bus: 'B', us });
    expect([pipeline.paired, pipeline.skewExceeded]).toEqual(expected);
    offer(pipeline, { sn: 2, us });
    expect([pipeline.paired, pipeline.skewExceeded]).toEqual([false, false]);
  });

  test('a restart makes the next frame the first of that bus alone', () => {
    const pipeline = new Pipeline();
    verdicts(pipeline, ...onBoth({ sn: 1 }));
    pipeline.forgetBus(1);
    expect(verdicts(pipeline, ...onBoth({ sn: 50 }))).toBe('integrity message');
  });

  test('an SN 0 with other bytes is a new reset, and not a copy', () => {
    expect(verdicts(new Pipeline(), { sn: 0 }, { sn: 0, bus: 'B', data: hex('02') })).toBe('message message');
  });
});

describe('frames that a capture shows only in part', () => {
  const cut = { snap: 50 };

  test('copies whose SNs were cut off are told by their bytes', () => {
    const other = { ...cut, bus: 'B', data: hex('02') };
    expect(verdicts(new Pipeline(), cut, other, { ...cut, bus: 'B' })).toBe('message message duplicate');
  });

  test('both are delivered without redundancy management', () => {
    expect(verdicts(new Pipeline({ redundancy: false }), ...onBoth(cut))).toBe('message message');
  });

  test('the frame after a hidden SN is not judged against the one before', () => {
    expect(verdicts(new Pipeline(), { sn: 1 }, cut, cut, { sn: 4 })).toBe('message message message message');
  });

  test('a hidden SN is no gap, and its fragment may come from either bus', () => {
    const [a, b, c] = fragments(DATA, 64, { id: 0 });
    const pipeline = new Pipeline();
    expect(verdicts(pipeline, { ...a, sn: 1 }, { ...b, ...cut, bus: 'B' }, { ...c, sn: 3 })).toBe(
      'fragment fragment message',
    );
    // 64 bytes less the UDP header, and then 50 less the Ethernet and IP headers.
    expect([pipeline.message.size, payload(pipeline.message)]).toEqual([150, DATA.subarray(0, 56 + 16)]);
  });

  test('a frame cut inside its IP header is unreadable', () => {
    expect(verdicts(new Pipeline(), { snap: 20 })).toBe('unreadable');
  });

  test('SNs are not judged when the VL is unknown', () => {
    const unicast = { cooked: true, dst: '10.0.0.2' };
    expect(verdicts(new Pipeline(), unicast, { ...unicast, sn: 50 })).toBe('message message');
  });
});

describe('fragments', () => {
  const numbered = (list) => list.map((fields, i) => ({ sn: i + 1, ...fields }));

  test.each([
    ['without redundancy management', { redundancy: false }, {}],
    ['when frames have no SN', undefined, { sn: null }],
  ])('each bus has its own reassembly %s', (_, spec, fields) => {
    const parts = numbered(fragments(DATA, 80, fields));
    expect(verdicts(new Pipeline(spec), ...onBoth(...parts))).toBe('fragment fragment message message');
  });

  test.each([
    ['the next SN', 0, 11, 0],
    ['a gap, with an IP id', 7, 12, 0],
    ['a gap, with no IP id', 0, 12, 1],
    ['a gap of half the ring', 7, 137, 0],
    ['a step back', 7, 138, 1],
    ['a reset', 7, 0, 1],
  ])('an open message meets %s', (_, id, sn, discarded) => {
    const pipeline = new Pipeline({ integrity: false, redundancy: false });
    verdicts(pipeline, { ...fragments(DATA, 80, { id })[0], sn: 10 }, { sn });
    expect([pipeline.discarded, pipeline.openPorts.length]).toEqual([discarded, 1 - discarded]);
  });

  test('a reset straight after SN 254 discards too, and each frame reports only its own discards', () => {
    const pipeline = new Pipeline();
    const [first] = fragments(DATA, 80);
    const discarded = [254, 0, 1, 0].map((sn) => {
      offer(pipeline, { ...first, sn });
      return pipeline.discarded;
    });
    expect(discarded).toEqual([0, 1, 1, 1]);
  });

  test('a late fragment from before a reset is a stray, and joins nothing', () => {
    const pipeline = new Pipeline();
    const [a, b] = fragments(DATA, 80);
    verdicts(pipeline, ...onBoth({ sn: 89 }), { ...a, sn: 0 });
    expect([offer(pipeline, { ...b, sn: 90, bus: 'B' }), pipeline.orphanFragment]).toEqual(['fragment', true]);
    expect([offer(pipeline, { sn: 91, bus: 'B' }), pipeline.orphanFragment]).toEqual(['message', false]);
    expect([offer(pipeline, { ...b, sn: 1 }), pipeline.orphanFragment]).toEqual(['message', false]);
  });

  test('overdue messages of both buses expire, and the others stay open', () => {
    const pipeline = new Pipeline({ redundancy: false });
    const first = (dstPort, fields) => ({ ...fragments(DATA, 80, { id: dstPort, dstPort })[0], ...fields });
    expect([pipeline.expire(0), pipeline.openPorts]).toEqual([0, []]);
    verdicts(pipeline, ...onBoth(first(5)), first(6, { sn: 2, us: 1000 }));
    expect(pipeline.openPorts).toEqual([5, 6, 5]);
    expect([pipeline.expire(2_000_001), pipeline.openPorts]).toEqual([2, [6]]);
  });

  const spoiltEcho = () => {
    const whole = echo({ data: DATA, spoil: 1 });
    return [
      { protocol: 1, payload: whole.subarray(0, 80), more: true },
      { protocol: 1, payload: whole.subarray(80), offset: 80 },
    ];
  };

  test.each([
    ['a bad UDP checksum', () => fragments(DATA, 80, { udpChecksum: 1 }), 'message', ['bad-udp-checksum']],
    ['a bad ICMP checksum', spoiltEcho, 'message', ['bad-icmp-checksum']],
    ['a wrong UDP length', () => fragments(DATA, 80, { udpLength: 20 }), 'unreadable', ['bad-length']],
    ['nothing that a frame showed already', () => fragments(DATA, 80, { spoilIp: 1 }), 'message', []],
  ])('the last fragment reports %s', (_, parts, verdict, flaws) => {
    const pipeline = new Pipeline();
    expect(verdicts(pipeline, ...numbered(parts()))).toBe(`fragment ${verdict}`);
    expect(flawCodes(pipeline.flaws)).toEqual(flaws);
  });
});
