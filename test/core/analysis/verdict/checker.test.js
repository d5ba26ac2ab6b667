import { expect, test } from 'vitest';
import { RULES } from '../../../../src/core/analysis/verdict/rules/table.js';
import { statisticsOf, violationsOf } from '../../../support/analysis.js';
import { both, echo, fragments, frame, hex, pcap, pcapng, withFcs } from '../../../support/frames.js';
import { chapter10 } from '../../../support/recorders.js';
import { port, range, signal, vl, xml } from '../../../support/xml.js';

const steady = (count, gapUs, fields) =>
  both(
    range(count, () => ({ ...fields })),
    gapUs,
  );
const one = (fields) => [{ us: 0, bytes: frame(fields) }];
const without = (packets, ...indexes) => packets.filter((_, i) => !indexes.includes(i));
const periodic = (values, vlValues) =>
  xml(
    vl({ bag: 8, ...vlValues }, port({ port_type: 'Sampling', d_size: 1, period: 32, ...values })),
    vl({ vlid: 7 }, port()),
  );
const queuing = (values) => xml(vl(values, port()));
const clock = both([
  { vl: 7, us: 0 },
  { vl: 7, us: 1e6 },
]);
const parts = fragments(Buffer.alloc(150), 64);

const skewed = (packets, us) => packets.map((packet) => ({ ...packet, us: packet.us + (packet.bus === 'B' ? us : 0) }));

const twoVls = [...steady(200, 8003), ...steady(200, 8003, { vl: 7 })].sort((a, b) => a.us - b.us);

const CASES = [
  ['bad-fcs', [{ us: 0, bytes: withFcs(frame(), 1) }]],
  ['runt', one({ pad: false })],
  ['oversize', one({ data: Buffer.alloc(1472) })],
  ['bad-src-mac', one({ srcMac: '020000010160' })],
  ['bus-mismatch', pcapng(one({ bus: 'B' }), { interfaces: [{ name: 'afdx-A' }] })],
  ['not-ip', one({ etherType: 0x0806 })],
  ['bad-ip-header', one({ ttl: 9 })],
  ['bad-length', one({ udpLength: 99 })],
  ['bad-length', both(fragments(Buffer.alloc(150), 64, { udpLength: 99 }))],
  ['bad-protocol', one({ protocol: 6 })],
  ['bad-ip-address', one({ dst: '239.0.0.1' })],
  ['bad-ip-checksum', one({ spoilIp: 1 })],
  ['bad-udp-checksum', one({ udpChecksum: 1 })],
  ['bad-icmp-checksum', one({ protocol: 1, payload: echo({ spoil: 1 }) })],
  ['no-sn', one({ sn: null, data: Buffer.alloc(30) })],
  ['snapped', pcap(steady(3, 1000), { snap: 50 })],
  [
    'no-vl',
    pcap(
      [
        {
          us: 0,
          bytes: Buffer.concat([hex('0003 0001 0006 020000010120 0000'), frame({ dst: '10.0.0.1' }).subarray(12)]),
        },
      ],
      { linkType: 113 },
    ),
  ],
  ['sequence-error', both([{ sn: 1 }, { sn: 2 }, { sn: 2 }, { sn: 3 }])],
  ['broken-fragment', both([{}, parts[0], parts[2]])],
  ['broken-fragment', both([{ sn: 0 }, { ...parts[1], sn: 1 }])],
  ['broken-fragment', both([parts[0], { us: 5e6 }])],
  ['broken-fragment', both([parts[0], parts[1], {}, {}, {}, {}])],
  ['broken-fragment', both([...parts, { ...parts[1], id: 8 }])],
  ['snapped', pcap(both(range(40, (i) => ({ data: Buffer.alloc(i % 5 < 3 ? 200 : 1) }))), { snap: 96 })],
  ['skew-max', skewed(steady(600, 8000, {}), 150_000), queuing({ bag: 8, skew_max: 5 })],
  ['skew-max', skewed(steady(600, 8000, {}), 1_100_000), queuing({ bag: 8, skew_max: 5 })],
  ['no-afdx', one({ prefix: 'ffffffff' })],
  ['copies-differ', [...one({}), { us: 5, bytes: frame({ bus: 'B', data: hex('02') }) }]],
  ['frame-lost', without(steady(6, 1000), 4, 5)],
  ['frame-missing', without(steady(6, 1000), 4)],
  ['frame-missing', steady(6, 1000).filter(({ bus }, i) => bus === 'A' && i !== 4)],
  ['message-cut', both([parts[1], parts[2], {}])],
  ['message-cut', both([{}, parts[0], parts[1]])],
  ['mac-ip-mismatch', one({ src: '10.2.2.1' })],
  ['multicast-mismatch', one({ dst: '224.224.0.1' })],
  ['capture-cut', pcap(steady(2, 1000)).subarray(0, -3)],
  [
    'time-order',
    pcap([
      { us: 5e6, bytes: frame() },
      { us: 0, bytes: frame({ sn: 2 }) },
    ]),
  ],
  ['over-lmax', steady(1, 0, { data: Buffer.alloc(18) }), queuing({ LMax: 64 })],
  ['wrong-bus', steady(3, 1000), queuing({ network_select: 'A' })],
  ['unexpected-fragments', both(fragments(Buffer.alloc(100), 64)), queuing({ frag_en: 'no' })],
  ['over-port-size', steady(1, 0, { data: hex('0102') }), periodic()],
  ['bag-violation', steady(3, 7700), queuing({ bag: 8, max_jitter: 0.5 })],
  ['bag-violation', steady(2, 21_000), queuing({ bag: 32 })],
  ['bag-jitter', steady(2, 7400), queuing({ bag: 8 })],
  ['skew-max', [...one({}), { us: 6000, bytes: frame({ bus: 'B' }) }], queuing({ skew_max: 5 })],
  ['period', steady(5, 64_000), periodic()],
  ['period', steady(5, 16_000), periodic()],
  ['period', steady(50, 8000), periodic({ period: 2 }, { bag: 2 })],
  ['port-silent', clock, periodic()],
  ['port-silent', [...clock, ...steady(5, 32_000)], periodic()],
  ['port-late', [...clock, ...both([{ us: 960_000 }, { us: 992_000 }])], periodic()],
  ['no-time', pcapng(steady(3, 0).map((packet) => ({ ...packet, simple: true }))), queuing({ bag: 128 })],
  ['unknown-vl', [...steady(1, 0), ...steady(1, 0, { vl: 5 })], queuing()],
  ['link-error', pcapng([{ us: 0, bytes: frame(), flags: 2 ** 31 }])],
  ['bus-outage', steady(100, 8000).filter(({ bus }, i) => bus === 'A' || i < 20)],
  ['bus-lossy', steady(100, 8000).filter((_, i) => i % 4 !== 3)],
  ['duplicate-frame', [...steady(3, 1000), { us: 1020, bytes: frame({ sn: 2 }) }]],
  ['bad-reset', both(range(20, (id) => ({ sn: 0, id })))],
  ['bad-reset', both(range(300, (i) => ({ sn: (i + 1) % 256 })))],
  ['bad-reset', both(range(60, (i) => ({ sn: i % 5, id: i })))],
  ['config-mismatch', steady(1, 0, { vl: 5 }), queuing()],
  ['wrong-source', both([{}, { src: '10.2.2.1' }]), queuing()],
  [
    'short-message',
    steady(1, 0),
    xml(vl({}, port({ d_size: 8 }, signal({ name: 'ALT', type: 'float32', offset: 4 })))),
  ],
  ['port-absent', steady(2, 1000), xml(vl({}, port(), port({ dest_port: 1 }))), { requireAll: true }],
  ['capture-drops', pcapng(without(steady(9, 1000), 4, 6, 7), { interfaces: [{ stated: { drops: 3 } }] })],
  ['clock-offset', ['A', 'B'].map((name) => pcap(skewed(twoVls, 400_000).filter(({ bus }) => bus === name)))],
  ['unknown-port', steady(1, 0, { dstPort: 5 }), queuing()],
  ['capture-damaged', Buffer.concat([chapter10(steady(3, 1000)), Buffer.alloc(40, 1)])],
  ['capture-unread', [pcap(steady(3, 1000)), pcap(steady(3, 1000), { linkType: 147 })]],
  [
    'hidden-trailer',
    steady(9, 1000).map((packet, i) => ({
      ...packet,
      bytes: Buffer.concat([packet.bytes, Buffer.alloc(8, 1 + (i >> 1))]),
    })),
  ],
];

test.for(CASES)('%s is the only cause that is found in case %#', async ([code, packets, config, options]) => {
  const causes = (await violationsOf(packets, config, options)).filter(({ cause }) => cause !== code);
  expect([...new Set(causes.map((violation) => violation.code))]).toEqual([code]);
});

test('every rule has a capture that breaks it, in CASES above', () => {
  expect(Object.keys(RULES).filter((code) => !CASES.some(([covered]) => covered === code))).toEqual([]);
});

test.for([
  ['three laps of the SN', steady(800, 32_000), periodic()],
  ['a bus that runs twenty frames behind', skewed(steady(600, 1000), 20_000), queuing()],
  [
    'resets, with one bus behind',
    skewed(both(range(60, (i) => ({ sn: i % 20, id: i, us: 1000 * i + 5000 * Math.floor(i / 20) }))), 2500),
    queuing(),
  ],
  ['a capture that starts and ends between copies', steady(5, 1000).slice(1, -1), queuing()],
  [
    'gaps of BAG minus legal jitter',
    both([{ us: 450 }, { us: 8000 }, { us: 16_450 }, { us: 24_000 }]),
    queuing({ bag: 8 }),
  ],
  [
    'a period that other ports hold up',
    both([0, 24, 32, 40, 48, 56, 64].map((ms) => ({ us: ms * 1000, dstPort: [0, 56, 64].includes(ms) ? 3000 : 1 }))),
    xml(vl({ bag: 8 }, port({ port_type: 'Sampling', d_size: 1, period: 32 }), port({ dest_port: 1 }))),
  ],
  ['a stated period that is not whole BAGs', steady(30, 50_000), periodic({ period: 50 }, { bag: 32 })],
  ['both copies delivered', steady(9, 32_000), periodic({}, { RM_en: 'no' })],
  [
    'interleaved fragments',
    both(parts.flatMap((fields) => [fields, { ...fields, id: 8 }])),
    queuing({ frag_en: 'yes' }),
  ],
])('%s is legal', async ([, packets, config]) => {
  expect([await violationsOf(packets, config), await violationsOf(packets)]).toEqual([[], []]);
});

test('violations are grouped, with a count and the first frame', async () => {
  expect(await violationsOf(both([{}, { ttl: 2 }, { ttl: 2 }, {}, { ttl: 2 }]))).toMatchObject([
    { code: 'bad-ip-header', severity: 'error', vl: 100, bus: 'A', count: 3, firstFrame: 3 },
    { code: 'bad-ip-header', severity: 'error', vl: 100, bus: 'B', count: 3, firstFrame: 4 },
  ]);
});

/** One fragmented message, of which one frame has a bit flipped after its FCS was made. */
function withFlip(packet, byte, end = withFcs) {
  const packets = parts.flatMap((fields, i) =>
    ['A', 'B'].map((bus, b) => ({ us: 1000 * i + 3 * b, bytes: end(frame({ ...fields, sn: i + 1, bus })) })),
  );
  packets[packet].bytes[byte] ^= 4;
  return packets;
}
const [IP_LENGTH, IP_ID, DST_PORT] = [16, 19, 37];

test.for([
  ['the port of the first copy', 0, DST_PORT],
  ['the port of the second copy', 1, DST_PORT],
  ['the IP id of a first copy', 2, IP_ID],
  ['the IP id of a second copy', 3, IP_ID],
  ['the IP length of a first copy', 2, IP_LENGTH],
  ['the IP length of a second copy', 3, IP_LENGTH],
])("damage to %s of a fragment is not the sender's", async ([, packet, byte]) => {
  const violations = await violationsOf(withFlip(packet, byte), queuing({ frag_en: 'yes' }));
  expect(violations.filter(({ cause }) => !cause).map(({ code }) => code)).toEqual(['bad-fcs']);
});

test.for([
  ['A', 0, 'yes', { 3004: 1 }],
  ['B', 1, 'yes', { 3000: 1 }],
  ['B', 1, 'no', { 3000: 1, 3004: 1 }],
])(
  'with no FCS, a message has the port of the copy that was taken (%s, %i, RM %s)',
  async ([, packet, RM_en, ports]) => {
    const packets = withFlip(packet, DST_PORT, (bytes) => bytes);
    const { flows } = await statisticsOf(packets, queuing({ frag_en: 'yes', RM_en }));
    const counts = flows.filter(({ messages }) => messages > 0).map(({ dstPort, messages }) => [dstPort, messages]);
    expect(Object.fromEntries(counts)).toEqual(ports);
  },
);

test('a fragment has its ports at a tap that started too late for the first one', async () => {
  const packets = parts.flatMap((fields, i) =>
    [0, 1].map((iface) => ({ us: 1000 * i + 250 * iface, iface, bytes: frame({ ...fields, sn: i + 1 }) })),
  );
  const { flows } = await statisticsOf(pcapng(packets.toSpliced(1, 1), { interfaces: [{}, {}] }));
  expect(flows.map(({ dstPort, frames }) => [dstPort, frames])).toEqual([[3000, packets.length - 1]]);
});

test.for([0, 1, 4, 5, 8, 9])('a copy that is cut short on the wire is missing from neither bus (%i)', async (cut) => {
  const packets = range(5).flatMap((sn) =>
    ['A', 'B'].map((bus, b) => ({ us: 8000 * sn + 3 * b, bytes: frame({ sn, bus, data: Buffer.alloc(200, sn) }) })),
  );
  packets[cut].bytes = packets[cut].bytes.subarray(0, 100);
  const violations = await violationsOf(packets);
  expect(violations.filter(({ cause }) => !cause)).toMatchObject([
    { code: 'bad-length', bus: 'AB'[cut % 2], count: 1 },
  ]);
});

test.for([1, 2])('--bus leaves out the fragments of the other bus (mask %i)', async (buses) => {
  const packets = parts.flatMap((fields, i) =>
    ['A', 'B'].map((bus, b) => ({ us: 1000 * i + 3 * b, bytes: frame({ ...fields, sn: i + 1, bus }) })),
  );
  const { flows } = await statisticsOf(packets, undefined, { buses });
  expect(flows).toMatchObject([{ dstPort: 3000, frames: parts.length, messages: 1 }]);
});
