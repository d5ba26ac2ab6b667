import { describe, expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent, skippedOf } from '../../../../support/analysis.js';
import { pcap, pcapng } from '../../../../support/frames.js';
import { port, range, vl, xml } from '../../../../support/xml.js';

const numbered = (sns, fields) =>
  sent(
    sns.map((sn) => ({ sn })),
    fields,
  );
const inOrder = (...lists) => lists.flat().sort((a, b) => a.us - b.us);
const messagesOf = async (...args) => (await findingsOf(...args)).map((line) => line.replace(/ ×.*?: /, ' '));
const RESETS = { only: /bad-reset/ };

test('a frame that comes twice at once is a duplicate, and fails the integrity check unless its SN is 0', async () => {
  const doubling = (sns, at) => {
    const packets = numbered(sns);
    return inOrder(packets, { ...packets[2 * at], us: packets[2 * at].us + 50 });
  };
  expect(await messagesOf(doubling([1, 2, 3], 1))).toEqual([
    'duplicate-frame [100 A] SN 2 comes twice within 100 µs, with the same bytes',
    'sequence-error < duplicate-frame [100 A] SN 2 follows SN 2',
  ]);
  expect(await causesOf(doubling([0, 1, 2], 0))).toEqual(['duplicate-frame [100 A]']);
});

test.for([
  [[253, 254, 255, 0, 1, 2], 'the SN wraps from 255 to 0, where 1 should follow'],
  [[0, 0, 0, 0, 0, 0], 'the SN stays at 0; a sender that has none shows this too, since its padding reads as 0'],
  [range(17, (i) => i % 4), 'the SN keeps returning to 0 with no pause in the traffic, first after 3'],
])('a bad reset says what the counter does: %j', async ([sns, message]) => {
  expect(await messagesOf(numbered(sns), undefined, RESETS)).toEqual([`bad-reset [100] ${message}`]);
});

test('from the third SN 0 on one bus alone, its counter is stuck', async () => {
  const withZeros = (...at) =>
    inOrder(
      numbered(
        range(20, (i) => i + 1),
        { on: 'A' },
      ),
      numbered(
        range(20, (i) => (at.includes(i) ? 0 : i + 1)),
        { on: 'B' },
      ),
    );
  expect(await causesOf(withZeros(5, 10))).toEqual(['sequence-error [100 B]']);
  expect(await messagesOf(withZeros(5, 10, 15))).toEqual([
    'bad-reset [100 B] SN 0 keeps coming on this bus alone',
    'sequence-error < bad-reset [100 B] SN 7 follows SN 0',
  ]);
});

describe('buses that cannot be compared', () => {
  const CONFIG = xml(vl({ bag: 8, skew_max: 5 }, port()));
  const apart = (onA, onB) =>
    inOrder(numbered(onA, { on: 'A' }), numbered(onB, { on: 'B', data: Buffer.from('other'), skewUs: 4000 }));
  const from = (first, count, ...skipped) => range(count, (i) => first + i).filter((sn) => !skipped.includes(sn));
  const UNRELATED = 'no frame on bus B has its copy on the other within a lap of SNs';

  test('unrelated buses are a warning, or with a configuration an error', async () => {
    const packets = apart(from(1, 10), from(101, 12));
    expect(await findingsOf(packets)).toEqual([`frame-missing [100] ×12 4..92 #2: ${UNRELATED}`]);
    expect(await findingsOf(packets, CONFIG)).toEqual([`skew-max [100] ×1 4..92 #2: ${UNRELATED}`]);
    const rules = ['bus-outage', 'frame-lost', 'broken-fragment'];
    expect(Object.values(await skippedOf(packets))).toEqual([rules]);
    expect(Object.values(await skippedOf(packets, CONFIG))[0]).toEqual([...rules, 'period']);
  });

  test('each bus is still judged for its own skips', async () => {
    const losses = (onA) => messagesOf(apart(onA, from(101, 20)), CONFIG, { only: /missing|lossy/ });
    expect(await losses(from(1, 20, 5, 10))).toEqual(['frame-missing [100 A] an SN was skipped']);
    expect(await losses(from(1, 20, 5, 10, 15))).toEqual([
      'bus-lossy [100 A] 3 of 20 SNs were skipped',
      'frame-missing [100 A] an SN was skipped',
    ]);
  });

  test('a bus that is stuck at 0 is blamed for that, and not for skew', async () => {
    expect(
      await messagesOf(
        apart(
          from(1, 12),
          range(12, () => 0),
        ),
        CONFIG,
      ),
    ).toEqual(['bad-reset [100 B] SN 0 keeps coming on this bus alone']);
  });

  test('a bus that alone wraps to 0 is blamed', async () => {
    const packets = inOrder(
      numbered([...from(246, 10), ...from(1, 10)], { on: 'A' }),
      numbered([...from(246, 10), ...from(0, 10)], { on: 'B' }),
    );
    expect(await messagesOf(packets)).toEqual(['bad-reset [100 B] the SN wraps from 255 to 0, where 1 should follow']);
  });
});

describe('what was not judged', () => {
  const SOUND = sent('======');
  const config = (values, source) => xml(vl({ bag: 8, ...values }, port(source)));
  const TIMED = ['bag-violation', 'period', 'skew-max'];

  test('nothing, for a sound capture and a full configuration', async () => {
    expect(await skippedOf(SOUND, config())).toEqual({});
  });

  test('what the configuration leaves out', async () => {
    expect(await skippedOf(SOUND, config({ bag: undefined }, { src_ip_address: undefined }))).toEqual({
      'VL 100: the configuration gives no bag': ['bag-violation', 'bag-jitter'],
      'VL 100: the configuration does not name the sender': ['wrong-source'],
    });
  });

  test('SNs that the capture cut off', async () => {
    const packets = sent([{}, { data: Buffer.alloc(100), on: 'A' }, {}]);
    const why = 'VL 100: the capture cut the SN off some frames';
    const rules = ['sequence-error', 'bad-reset', 'frame-lost'];
    expect((await skippedOf(pcap(packets, { snap: 80 })))[why]).toEqual(rules);
    expect((await skippedOf(pcap(packets, { snap: 80 }), config()))[why]).toEqual([...rules, 'skew-max']);
  });

  test('a gap of just one lap', async () => {
    expect(await skippedOf(sent(range(20, (i) => ({ ms: 8 * (i < 10 ? i : i + 255) }))))).toEqual({
      'VL 100: a gap is as long as whole laps of 255 frames, so SNs cannot tell a pause from a loss': ['frame-lost'],
    });
  });

  test('a bus that was not tapped, unless the VL does not use it', async () => {
    const rules = ['bus-outage', 'frame-lost', 'copies-differ'];
    const onA = inOrder(sent('AAAA'), sent([{ ms: 0.003, vl: 9, on: 'A' }]));
    expect(await skippedOf(onA)).toEqual({
      'VL 9, 100: nothing shows that bus B was tapped; if it was, give --bus AB': rules,
    });
    expect(await skippedOf(SOUND, config(), { buses: 2 })).toEqual({
      'VL 100: --bus leaves out bus A': [...rules, 'skew-max'],
    });
    expect(await skippedOf(SOUND, config({ network_select: 'B' }), { buses: 2 })).toEqual({});
  });

  test('a VL on one bus, where no configuration says that it belongs on both', async () => {
    const packets = inOrder(SOUND, sent('AAAA', { vl: 5 }));
    expect(await skippedOf(packets)).toEqual({
      'VL 5: seen on one bus only, and no configuration says whether it belongs on both': ['bus-outage'],
    });
  });

  test('a bus that was captured for part of the time', async () => {
    const packets = sent(`${'='.repeat(10)}${'A'.repeat(10)}`);
    expect(await skippedOf([0, 1].map((file) => pcap(packets.filter(({ iface }) => iface === file))))).toEqual({
      'VL 100: bus B was captured for only part of the time; if it was tapped throughout, give --bus AB': [
        'bus-outage',
      ],
    });
  });

  test('timing, when the timestamps are too coarse or stand still', async () => {
    const coarse = sent('======', { gapMs: 9, skewUs: 0 });
    const why =
      'VL 100: the timestamps go in steps of 1 ms, which is coarser than the jitter allowed, so only a larger fault would show';
    const ticking = inOrder(coarse, sent('======', { gapMs: 9, skewUs: 0, vl: 5 }));
    const two = (values) => xml(vl({ bag: 8, ...values }, port()), vl({ vlid: 5, bag: 8, max_jitter: 1 }, port()));
    expect(await skippedOf(ticking, two())).toEqual({ [why]: ['bag-jitter'] });
    expect(await skippedOf(ticking, two({ max_jitter: 0.9 }))).toEqual({ [why]: TIMED });
    expect(await skippedOf(sent('======', { gapMs: 0, skewUs: 0 }), config())).toEqual({
      'the timestamps are all the same': [...TIMED, 'port-silent'],
    });
  });

  test('timing, when packets have no timestamp', async () => {
    const untimed = pcapng(SOUND.map((packet) => ({ ...packet, iface: 0, simple: true })));
    expect(await skippedOf(untimed, config())).toEqual({ 'packets have no timestamp': [...TIMED, 'port-silent'] });
  });
});

test('a copy that is late is blamed on its own bus', async () => {
  const config = xml(vl({ skew_max: 2 }, port()));
  const late = (skewUs) => messagesOf(recorded(sent('====', { skewUs, startMs: 8 })), config);
  expect(await late(3001)).toEqual(['skew-max [100 B] a copy comes 3.001 ms after the other, where SkewMax is 2 ms']);
  expect(await late(-3001)).toEqual(['skew-max [100 A] a copy comes 3.001 ms after the other, where SkewMax is 2 ms']);
});
