import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { COUNTERS, MANUAL_COUNTERS } from '../../../src/core/end-system/counters.js';
import { flawCodes } from '../../../src/core/frame/problems.js';
import { echo, fragments, frame, nextSn } from '../../support/frames.js';
import { createRig, drain, hexOf, payload } from '../../support/rig.js';
import { runs } from '../../support/runs.js';
import { port, range, vl, xml } from '../../support/xml.js';

const receiver = (values, ...ports) =>
  createRig(xml(vl(values, ...(ports.length > 0 ? ports : [port({ depth: 360 })]))));

/** Plays frames written as "A1 B1 A2", a millisecond apart. */
async function play(script, values) {
  const rig = await receiver(values);
  for (const word of script.split(' ')) {
    if (word.startsWith('+')) rig.run(Number(word));
    else rig.inject({ bus: word[0], sn: Number(word.slice(1)) });
    rig.run(1);
  }
  return {
    delivered: (await rig.take()).map(({ bus, sn }) => 'AB'[bus] + sn).join(' '),
    counters: await rig.counters(),
  };
}

describe('sequence numbers', () => {
  test.each([
    ['a wild SN on B', 'A1 B1 A2 B2 A3 B99 A4 B4 A5 B5 A6 B6', 'A1 A2 A3 A4 A5 A6', 2],
    ['a loss on A', 'A1 B1 A2 B2 A3 B3 B4 A5 B5 A6 B6', 'A1 A2 A3 B4 A5 A6', 0],
    ['a wrap and a reset', 'A255 B255 A1 B1 A0 B0 A1 B1 A2 B2', 'A255 A1 A0 A1 A2', 0],
    ['a stuck B', 'A1 B1 A2 B9 A3 B9 A4 B9 A5 B9 A6 B9', 'A1 A2 A3 A4 A5 A6', 5],
    ['a copy that comes after a newer frame', 'A1 B1 A3 B2 B3 A4 B4 A5 B5 A6 B6', 'A1 A3 A4 A5 A6', 0],
    ['an old frame after a reset', 'A89 B89 A90 A0 B90 B0 A1 B1 A2 B2 A3 B3', 'A89 A90 A0 A1 A2 A3', 0],
    ['an old frame that only the slower bus has', 'A89 B89 A0 B90 B0 A1 B1', 'A89 A0 B90 A1', 0],
    ['a reset whose 0 is lost on B', 'A200 B200 A0 A1 B1 A2 B2 A3 B3', 'A200 A0 A1 A2 A3', 1],
    ['an SN 0 that one bus repeats', 'A7 B7 A0 B0 A1 B0 B1 A2 B2 A3 B3', 'A7 A0 A1 B0 A2 A3', 0],
    ['a bus that comes up after two resets', 'A7 A0 A1 A0 A1 A2 B2 A3 B3', 'A7 A0 A1 A0 A1 A2 A3', 0],
    ['a bus that comes up ahead of the other', 'A0 A1 B5 A2 B6 A3 A4 A5 A6 A7 B7', 'A0 A1 B5 B6 A7', 0],
    ['steps of two over the wrap', 'B254 B1 B0 B2 +200 B0 B1', 'B254 B1 B0 B2 B0 B1', 0],
  ])('%s', async (_, script, delivered, dropsOnB) => {
    const result = await play(script);
    expect([result.delivered, result.counters['A.intg_drop'], result.counters['B.intg_drop'] ?? 0]).toEqual([
      delivered,
      undefined,
      dropsOnB,
    ]);
  });

  test('a quiet gap is not skew', async () => {
    expect((await play('A1 B1 +500 A2 B2')).counters).toEqual({ 'A.msgs_rcv': 2, 'B.rdnd_drop': 2 });
  });

  test('a late copy counts as skew even when it is dropped', async () => {
    expect((await play('A1 +3 A2 +3 A3 B1', { skew_max: 5 })).counters).toEqual({
      'A.msgs_rcv': 3,
      'B.rdnd_drop': 1,
      'B.rdnd_skewmax': 1,
    });
  });

  test('the two checks can be turned off', async () => {
    expect((await play('A1 B1 A2 B2', { RM_en: 'no' })).delivered).toBe('A1 B1 A2 B2');
    expect((await play('A1 A50', { IC_en: 'no' })).delivered).toBe('A1 A50');
  });
});

describe('the counters of manual 4.2.1', () => {
  const delivered = { 'A.msgs_rcv': 1 };
  const CASES = [
    ['link_err', (rig) => rig.inject({ srcMac: '001122334420' })],
    ['link_err', (rig) => rig.inject({}, 'A', 5)],
    ['bus_not_match', (rig) => rig.inject({ bus: 'B' }, 'A')],
    ['ip_hdr_err', (rig) => rig.inject({ ttl: 2 })],
    ['ip_hdr_err', (rig) => rig.inject({ protocol: 6 })],
    ['ip_addr_err', (rig) => rig.inject({ src: '192.168.0.1' }), delivered, {}, [port({ src_ip_address: undefined })]],
    ['bus_dis', (rig) => rig.inject({}), {}, { network_select: 'B' }],
    ['vl_dis', (rig) => rig.inject({}), {}, { enabled: 'no' }],
    ['ip_too_big', (rig) => rig.inject({ data: Buffer.alloc(18) }), {}, { LMax: 64 }],
    ['ip_chksum', (rig) => rig.inject({ spoilIp: 1 }), delivered],
    ['udp_chksum', (rig) => rig.inject({ udpChecksum: 1 }), delivered],
    ['intg_drop', (rig) => [1, 4].forEach((sn) => rig.inject({ sn })), delivered],
    ['rdnd_drop', (rig) => ['B', 'A'].forEach((bus) => rig.inject({ bus })), { 'B.msgs_rcv': 1 }],
    [
      'rdnd_skewmax',
      (rig) => [rig.inject({ bus: 'B' }), rig.run(101), rig.inject({})],
      { ...delivered, 'B.msgs_rcv': 1 },
    ],
    ['ip_frag_err', (rig) => rig.inject(fragments(Buffer.alloc(100), 64)[1])],
    ['port_dis', (rig) => rig.inject({}), delivered, {}, [port({ enabled: 'no' }), port()]],
    ['udp_port_err', (rig) => rig.inject({ dstPort: 1 })],
    ['queue_ovf', (rig) => [1, 2].forEach((sn) => rig.inject({ sn })), { 'A.msgs_rcv': 2 }, {}, [port({ depth: 1 })]],
  ];

  test.for(CASES)('%s is tripped by a frame of its own', async ([name, act, others = {}, values = {}, ports = []]) => {
    const rig = await receiver(values, ...ports);
    act(rig);
    expect(await rig.counters()).toEqual({ [`A.${name}`]: 1, ...others });
  });

  test('pkts_rcv counts configured VLs only, and no counter lacks a case', async () => {
    const rig = await receiver();
    for (const id of [100, 101]) rig.inject({ vl: id });
    expect((await rig.board.stats(true)).A).toMatchObject({ pkts_rcv: 1, bytes_rcv: 64 });
    expect(Object.values((await rig.board.stats(false)).A)).toEqual(Object.keys(COUNTERS).map(() => 0));
    expect(MANUAL_COUNTERS.filter((name) => !CASES.some(([covered]) => covered === name))).toEqual(['pkts_rcv']);
  });

  test('a message with a bad checksum says so', async () => {
    const rig = await receiver();
    rig.inject({ spoilIp: 1 });
    expect(flawCodes((await rig.take())[0].flaws)).toEqual(['bad-ip-checksum']);
  });
});

describe('ports', () => {
  test('every matching port gets the message, and an absent source matches any', async () => {
    const open = { src_ip_address: undefined, src_port: undefined };
    const rig = await receiver(
      {},
      port(),
      port(open),
      port({ src_port: 1 }),
      port({ ...open, endsys_src: 257 }),
      port({ ...open, part_src: 9 }),
      port({ dst_ip_address: '10.0.0.1' }),
    );
    rig.inject({ srcMac: '020000777720' });
    expect((await rig.board.status({})).map(({ waiting }) => waiting)).toEqual([1, 1, 0, 1, 0, 0]);
  });

  test('frames for other ports are not sequence gaps', async () => {
    const rig = await receiver();
    range(6, (i) => rig.inject({ sn: i + 1, dstPort: i % 5 === 0 ? 3000 : 1 }));
    expect(await rig.counters()).toEqual({ 'A.msgs_rcv': 2, 'A.udp_port_err': 4 });
  });

  test('a full queue discards the new message and tells the next reader once', async () => {
    const rig = await receiver({}, port({ depth: 2 }));
    range(5, (i) => rig.inject({ sn: i + 1 }));
    expect((await rig.take()).map(({ sn, lost }) => [sn, lost])).toEqual([
      [1, 3],
      [2, 0],
    ]);
  });

  test('a sampling port keeps its last value, with its freshness and age', async () => {
    const rig = await receiver({}, port({ port_type: 'Sampling', d_size: 1 }));
    for (const sn of [1, 2]) rig.inject({ sn });
    rig.run(7);
    expect([...(await rig.take()), ...(await rig.take())].map(({ sn, fresh, ageMs }) => [sn, fresh, ageMs])).toEqual([
      [2, true, 7],
      [2, false, 7],
    ]);
    for (const [options, count] of [
      [{ newOnly: true }, 0],
      [{ maxAgeMs: 6 }, 0],
      [{ maxAgeMs: 8 }, 1],
    ])
      expect(await drain(await rig.open(options))).toHaveLength(count);
  });

  test('a frame with no SN is delivered, marked, and not checked', async () => {
    const rig = await receiver();
    range(2, () => rig.inject({ sn: null, data: Buffer.alloc(30) }));
    expect((await rig.take()).map(({ flaws }) => flawCodes(flaws))).toEqual([['no-sn'], ['no-sn']]);
  });

  test('independent channels with one id keep apart', async () => {
    const rig = await createRig(xml(['A', 'B'].map((bus) => vl({ network_select: bus }, port({ name: bus })))));
    for (const bus of ['A', 'B', 'B']) rig.inject({ bus, sn: 0 });
    expect((await rig.board.status({})).map(({ waiting }) => waiting)).toEqual([1, 2]);
  });

  test('a VL with ICMP_en answers echo on its pair', async () => {
    const rig = await createRig(xml(vl({ ICMP_en: 'yes', ICMP_VLID: 101 }), vl({ vlid: 101, direction: 'write' })));
    rig.inject({ protocol: 1, payload: echo(), dst: '10.9.9.9' });
    rig.run(2);
    expect(rig.onA().map(({ vl: id, bytes }) => [id, bytes.toString('hex', 26, 43)])).toEqual([
      [101, `0a0909090a010101${echo({ type: 0 }).toString('hex')}`],
    ]);
  });
});

describe('reassembly', () => {
  const [one, two] = [Buffer.alloc(150, 1), Buffer.alloc(150, 2)];

  async function deliver(list) {
    const rig = await receiver();
    list.forEach((fields, i) => fields && rig.inject({ sn: i + 1, ...fields }));
    return (await rig.take()).map(payload);
  }

  test('fragments may come from either bus, interleaved, and more than eight', async () => {
    const [a, b] = [fragments(one, 8, { id: 1 }), fragments(two, 8, { id: 2 })];
    expect(await deliver(a.flatMap((fields, i) => [fields, { ...b[i], bus: 'B' }]))).toEqual([one, two]);
  });

  test('two messages are never spliced', async () => {
    const [a, b] = [fragments(one, 80, { id: 0 }), fragments(two, 80, { id: 0 })];
    expect(await deliver([a[0], { bus: 'B', dstPort: 1, sn: 1 }, undefined, { ...b[1], bus: 'B', sn: 3 }])).toEqual([]);
    expect(await deliver([a[0], b[0], b[1]])).toEqual([two]);
    expect(
      await deliver([
        { ...a[0], id: 5 },
        { ...b[1], id: 5, sn: 0 },
      ]),
    ).toEqual([]);
  });

  test('a missing fragment, or over 8,200 bytes, discards the message', async () => {
    const parts = fragments(one, 64);
    expect(await deliver([parts[0], undefined, parts[2]])).toEqual([]);
    expect(await deliver(fragments(Buffer.alloc(8193), 1472))).toEqual([]);
    expect(await deliver(fragments(Buffer.alloc(8192), 1472))).toHaveLength(1);
  });
});

describe('under random loss, skew and sender resets', () => {
  const BAG_MS = 4;
  const message = fc.record({ size: fc.integer({ min: 2, max: 250 }), reset: fc.nat(9).map((n) => n === 0) });
  const fate = fc.record({ lose: fc.tuple(fc.nat(3), fc.nat(3)), delay: fc.tuple(fc.nat(999), fc.nat(999)) });
  const scenario = [
    fc.array(message, { minLength: 1, maxLength: 120, size: 'max' }),
    fc.infiniteStream(fate),
    fc.integer({ min: 1, max: 255 }),
    fc.boolean(),
  ];

  async function run(messages, fates, firstSn, zeroIds, { intact, skewBags }) {
    const sent = messages.map(({ size }, i) => Buffer.alloc(size, i));
    const arrivals = [];
    const latest = [0, 0];
    let sn = firstSn;
    let slot = 0;
    for (const [i, data] of sent.entries()) {
      if (messages[i].reset) sn = 0;
      for (const fields of fragments(data, 64, { id: zeroIds ? 0 : i + 1 })) {
        const { lose, delay } = fates.next().value;
        for (const bus of [0, 1]) {
          latest[bus] = Math.max(latest[bus], (slot + (delay[bus] / 1000) * skewBags) * BAG_MS);
          if (bus === intact || lose[bus] > 0)
            arrivals.push({ ms: latest[bus], bus: 'AB'[bus], bytes: frame({ ...fields, sn, bus: 'AB'[bus] }) });
        }
        [sn, slot] = [nextSn(sn), slot + 1];
      }
    }
    const rig = await receiver({ bag: BAG_MS });
    let nowMs = 0;
    for (const { ms, bus, bytes } of arrivals.sort((a, b) => a.ms - b.ms)) {
      rig.stall(ms - nowMs);
      nowMs = ms;
      rig.inject(bytes, bus);
    }
    return { sent: sent.map((data) => data.toString('hex')), got: (await rig.take()).map(hexOf) };
  }

  test('no message is delivered corrupt', async () => {
    let delivered = 0;
    await fc.assert(
      fc.asyncProperty(...scenario, fc.constantFrom(0.9, 3, 40), async (messages, fates, sn, zeroIds, skewBags) => {
        const { sent, got } = await run(messages, fates, sn, zeroIds, { skewBags });
        expect(got.filter((data) => !sent.includes(data))).toEqual([]);
        delivered += got.length;
      }),
      { numRuns: runs(400) },
    );
    expect(delivered).toBeGreaterThan(0);
  });

  test('none is missed while one bus is intact and the skew is under a BAG', async () => {
    await fc.assert(
      fc.asyncProperty(...scenario, fc.constantFrom(0, 1), async (messages, fates, sn, zeroIds, intact) => {
        const { sent, got } = await run(messages, fates, sn, zeroIds, { intact, skewBags: 0.99 });
        expect([...new Set(got)]).toEqual(sent);
      }),
      { numRuns: runs(400) },
    );
  });
});
