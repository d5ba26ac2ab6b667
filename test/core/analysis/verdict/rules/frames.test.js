import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent } from '../../../../support/analysis.js';
import { echo, frame, hex, pcapng, withFcs } from '../../../../support/frames.js';
import { port, signal, vl, xml } from '../../../../support/xml.js';

const one = (fields) => sent('A', fields);
const queuing = (values, ...ports) => xml(vl({ bag: 8, ...values }, ...(ports.length > 0 ? ports : [port()])));
const marked = (flags, fields) => pcapng(one(fields).map((packet) => ({ ...packet, flags })));
const spoilt = (fields) => [{ us: 0, bytes: withFcs(frame(fields), 1) }];

test('a frame may be as long as LMax', async () => {
  const config = queuing({ LMax: 100 });
  expect(await findingsOf(one({ data: Buffer.alloc(53) }), config)).toEqual([]);
  expect(await findingsOf(one({ data: Buffer.alloc(54) }), config)).toEqual([
    'over-lmax [100 A] ×1 0 #1: a frame of 101 bytes, where LMax is 100',
  ]);
});

test('a message that is too long names its port', async () => {
  expect(await findingsOf(one(), queuing({}, port({ name: 'P', d_size: 1 })))).toEqual([
    'over-port-size [100 A] ×1 0 #1: a message is longer than the d_size of port P',
  ]);
});

test('each flaw of a frame is a finding, with its meaning', async () => {
  expect(await findingsOf(one({ spoilIp: 1, pad: false }))).toEqual([
    'runt [100 A] ×1 0 #1: the frame is shorter than 64 bytes',
    'bad-ip-checksum [100 A] ×1 0 #1: the IP header checksum is wrong',
  ]);
});

test.for([
  ['too long, symbol error', 2 ** 25 + 2 ** 31],
  ['receive error', 2 ** 16],
  ['error bits 0x20000', 2 ** 17 + 2 ** 24],
])('a frame that the recorder marked shows as: %s', async ([names, flags]) => {
  expect(await findingsOf(marked(flags), undefined, { only: /link-error/ })).toEqual([
    `link-error [100 A] ×1 0 #1: the recorder marked the frame: ${names}`,
  ]);
});

test('damage on the wire is the cause of whatever else is wrong with the frame', async () => {
  expect(await causesOf(marked(2 ** 30, { spoilIp: 1, dstPort: 9 }), queuing())).toEqual([
    'link-error [100 A]',
    'bad-ip-checksum < link-error [100 A]',
    'unknown-port < link-error [100]',
  ]);
  const config = queuing({}, port({ name: 'P' }, signal({ name: 'x', type: 'int32', offset: 0 })));
  expect(await causesOf(spoilt(), config, { fcs: true })).toEqual([
    'bad-fcs [100 A]',
    'short-message < bad-fcs [100 P]',
  ]);
});

test('a source MAC that names another end system than the IP address is an oddity', async () => {
  expect(await findingsOf(one({ srcMac: '020000030420' }))).toEqual([
    'mac-ip-mismatch [100 A] ×1 0 #1: the source MAC names 3.4, but the source IP address is 10.1.1.1',
  ]);
});

test('the MAC and IP addresses are not compared where one of them is wrong in itself', async () => {
  expect(await causesOf(one({ srcMac: '060000030420' }))).toEqual(['bad-src-mac [100 A]']);
  expect(await causesOf(one({ src: '192.168.0.1' }))).toEqual(['bad-ip-address [100 A]']);
  expect(await causesOf(one({ etherType: 0x0806 }))).toEqual(['not-ip [100 A]']);
});

test('a multicast address must be that of the VL, and a unicast one may be any', async () => {
  expect(await findingsOf(one({ dst: '224.224.0.7' }))).toEqual([
    "multicast-mismatch [100 A] ×1 0 #1: 224.224.0.7 is not the VL's address, 224.224.0.100",
  ]);
  expect(await findingsOf(one({ dst: '10.2.2.1' }))).toEqual([]);
});

test('a wrong source is reported with the end systems that the ports name', async () => {
  const config = queuing(
    {},
    port({ src_ip_address: '10.3.4.1' }),
    port({ src_ip_address: '10.5.6.1', dest_port: 3001 }),
  );
  expect(await findingsOf(one({ src: '10.2.2.1' }), config)).toEqual([
    'wrong-source [100 A] ×1 0 #1: 10.2.2.1 sends on the VL, whose ports name end system 10.3.4 or 10.5.6',
    'unknown-port < wrong-source [100] ×1 0 #1: no port matches 10.2.2.1:2000 to 224.224.0.100:3000',
  ]);
});

test('an echo needs no port on a VL that carries ICMP, and other messages still do', async () => {
  const ping = one({ protocol: 1, payload: echo() });
  expect(await causesOf(ping, queuing({ ICMP_en: 'yes' }))).toEqual([]);
  expect(await causesOf(ping, queuing())).toEqual(['unknown-port [100]']);
  expect(await causesOf(one({ dstPort: 9 }), queuing({ ICMP_en: 'yes' }))).toEqual(['unknown-port [100]']);
});

test('a short message names the first signal that it cuts', async () => {
  const signals = ['x', 'y', 'z'].map((name, i) => signal({ name, type: 'int16', offset: 2 * i }));
  const ofSize = (size) => findingsOf(one({ data: Buffer.alloc(size) }), queuing({}, port({ name: 'P' }, ...signals)));
  expect(await ofSize(2)).toEqual(['short-message [100 P] ×1 0 #1: a message has 2 bytes, and signal y needs 4']);
  expect(await ofSize(6)).toEqual([]);
});

test('a message is short only for the port whose signals it cuts', async () => {
  const withSignal = (name, type) => port({ name }, signal({ name: name.toLowerCase(), type, offset: 0 }));
  const config = xml(vl({}, withSignal('IN', 'int16')), vl({ direction: 'write' }, withSignal('OUT', 'int32')));
  expect(await causesOf(one(), config)).toEqual(['short-message [100 OUT]']);
});

test('each frame of a VL that the configuration lacks is counted', async () => {
  expect(await findingsOf([...one(), ...sent('==', { vl: 7, startMs: 1 })], queuing())).toContain(
    'unknown-vl [7] ×4 1..9.003 #2: the VL is not in the configuration',
  );
});

test('copies that differ are reported at the later one', async () => {
  const packets = sent('===').with(3, sent('==', { data: hex('ffff') })[3]);
  expect(await findingsOf(packets)).toEqual(['copies-differ [100] ×1 8.003 #4: the A and B copies of SN 2 differ']);
});

test.for([
  ['bad-ip-checksum', undefined],
  ['link-error', 2 ** 30],
])('a %s in one copy is why the copies differ', async ([cause, flags]) => {
  const packets = sent('===').with(3, { ...sent('==', { spoilIp: 1 })[3], flags });
  expect(await causesOf(recorded(packets), undefined, { only: /copies/ })).toEqual([`copies-differ < ${cause} [100]`]);
});
