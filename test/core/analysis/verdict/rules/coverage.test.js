import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent, skippedOf, verdictOf } from '../../../../support/analysis.js';
import { frame, pcap } from '../../../../support/frames.js';
import { loopback, port, range, vl, xml } from '../../../../support/xml.js';

const periodic = (values) => port({ name: 'SLOW', port_type: 'Sampling', d_size: 2, period: 8, ...values });
const SEEN = vl({}, port({ name: 'SEEN' }));
const traffic = sent('='.repeat(21));
const coverageOf = async (...vls) => (await verdictOf(traffic, xml(...vls))).coverage;
const ALL = { requireAll: true };

test('coverage counts the enabled VLs and ports, and those that came', async () => {
  const unseen = port({ dest_port: 1 });
  expect(
    await coverageOf(
      vl({}, port(), unseen, port({ dest_port: 2, enabled: 'no' })),
      vl({ vlid: 101 }, unseen, port({ dest_port: 2 })),
      vl({ vlid: 102, enabled: 'no' }, unseen),
    ),
  ).toEqual({ vls: 2, vlsSeen: 1, ports: 4, portsSeen: 1 });
});

test('a loopback counts once, even when only one of its ends is enabled or matches', async () => {
  const once = { vls: 1, vlsSeen: 1, ports: 1, portsSeen: 1 };
  expect(await coverageOf(loopback({}, port()))).toEqual(once);
  expect(await coverageOf(vl({ enabled: 'no' }, port()), vl({ direction: 'write' }, port()))).toEqual(once);
  expect(await coverageOf(vl({}, port()), vl({ direction: 'write' }, port({ src_port: 1 })))).toEqual(once);
  expect(await coverageOf(loopback({}, port(), port({ dest_port: 1 })))).toEqual({ ...once, ports: 2 });
});

test('two ports of one direction count twice, though they share a destination', async () => {
  for (const direction of ['read', 'write'])
    expect(await coverageOf(vl({ direction }, port(), port({ src_port: 1 })))).toMatchObject({
      ports: 2,
      portsSeen: 1,
    });
});

test('a periodic port of a VL that never appears is silent', async () => {
  expect(
    await findingsOf(traffic, xml(SEEN, vl({ vlid: 101 }, periodic(), port({ dest_port: 1, period: 8 })))),
  ).toEqual(['port-silent [101 SLOW] ×1 0..160.003: no message in 160.003 ms; its period is 8 ms']);
});

test('it is not judged when its bus was not captured', async () => {
  const onA = sent('A'.repeat(21), { gapMs: 8.001 });
  const config = (buses) =>
    xml(vl({ network_select: 'A' }, port()), vl({ vlid: 101, network_select: buses }, periodic()));
  expect(await causesOf(onA, config('B'))).toEqual([]);
  expect(await skippedOf(onA, config('B'))).toEqual({ 'VL 101: its bus, B, is not in the capture': ['port-silent'] });
  expect(await causesOf(onA, config('AB'))).toEqual(['port-silent [101 SLOW]']);
  expect(await skippedOf(onA, config('AB'))).toEqual({});
});

test('--require-all names each port and each empty VL that never appears', async () => {
  const config = xml(vl({}, port(), port({ name: 'LOG', dest_port: 1 })), vl({ vlid: 101 }));
  expect(await findingsOf(traffic, config)).toEqual([]);
  expect(await findingsOf(traffic, config, ALL)).toEqual([
    'port-absent [100 LOG] ×1 0..160.003: the port never appears',
    'port-absent [101] ×1 0..160.003: the VL never appears',
  ]);
  expect(await causesOf(traffic, xml(vl({})), { ...ALL, only: /port-absent/ })).toEqual([]);
});

test('an absent port follows from its own silence, and from no other', async () => {
  const config = xml(
    SEEN,
    vl({ vlid: 101 }, periodic(), port({ name: 'LOG', dest_port: 1, depth: 1 })),
    vl({ vlid: 102 }, port({ name: 'SLOW' })),
  );
  expect(await causesOf(traffic, config, { ...ALL, only: /absent/ })).toEqual([
    'port-absent [101 LOG]',
    'port-absent [102 SLOW]',
    'port-absent < port-silent [101 SLOW]',
  ]);
});

test('--require-all asks nothing of a bus that --bus leaves out', async () => {
  const config = xml(SEEN, vl({ vlid: 101, network_select: 'B' }, port({ name: 'B' })));
  const absent = (buses) => causesOf(traffic, config, { ...ALL, buses, only: /absent/ });
  expect(await absent(1)).toEqual([]);
  expect(await absent(2)).toEqual(['port-absent [101 B]']);
});

test('the configuration of another bench is one finding, from which the rest follow', async () => {
  const others = xml([9, 8, 7, 6, 10].map((vlid) => vl({ vlid }, ...(vlid === 9 ? [periodic()] : []))));
  const packets = [...traffic, ...sent([{ ms: 170, vl: 0, spoilIp: 1, on: 'A' }])];
  expect(await findingsOf(packets, others, { only: /mismatch/ })).toEqual([
    'config-mismatch [] ×1 0..170: the capture holds no VL of the configuration: it has 0, 100, and the configuration has 6, 7, 8, 9 and 1 more',
  ]);
  expect(await causesOf(packets, others)).toEqual([
    'bad-ip-checksum [0 A]',
    'config-mismatch []',
    'port-silent < config-mismatch [9 SLOW]',
    'unknown-vl < config-mismatch [100]',
    'unknown-vl < config-mismatch [0]',
  ]);
  expect(await findingsOf(traffic, xml(), { only: /mismatch/ })).toEqual([
    expect.stringMatching(/configuration has none$/),
  ]);
});

test('with no AFDX at all, the configuration is not blamed', async () => {
  const plain = range(3, (i) => ({ us: i * 100_000, bytes: frame({ prefix: 'ffffffff' }) }));
  expect(await causesOf(pcap(plain), xml(SEEN), ALL)).toEqual(['no-afdx []', 'port-absent < no-afdx [100 SEEN]']);
  expect(await causesOf(recorded([]), xml(SEEN))).toEqual(['no-afdx []']);
});
