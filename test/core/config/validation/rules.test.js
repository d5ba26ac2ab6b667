import { describe, expect, test } from 'vitest';
import { check, configOf, loopback, port, range, signal, vl, xml } from '../../../support/xml.js';

const write = (values, ...ports) => vl({ direction: 'write', ...values }, ...ports);
const sampling = (values, ...signals) => port({ port_type: 'Sampling', d_size: 16, ...values }, ...signals);
const withSignals = (...list) =>
  vl({}, sampling({}, ...list.map((values, i) => signal({ name: `s${i}`, type: 'int32', offset: 0, ...values }))));
const found = (vls, speed) => check(xml(vls), speed).problems.map(({ severity, code }) => `${severity} ${code}`);
const slow = { bag: 128, LMax: 64 };

test.each([
  ['error missing-attribute', vl({ vlid: undefined })],
  ['error missing-attribute', vl({ direction: undefined })],
  ['error missing-attribute', write({ bag: undefined })],
  ['error missing-attribute', vl({}, port({ port_type: undefined }))],
  ['error missing-attribute', vl({}, sampling({ d_size: undefined }))],
  ['error missing-attribute', vl({}, port({ dest_port: undefined }))],
  ['error missing-attribute', write({}, port({ src_port: undefined }))],
  ['error missing-attribute', write({}, port({ src_ip_address: undefined, endsys_src: 1 }))],
  ['error missing-attribute', vl({}, port({ multicast: 'no', endsys_dest: 1 }))],
  ['error out-of-range', vl({ bag: 3 })],
  ['error out-of-range', vl({ vlid: 65536 })],
  ['error out-of-range', vl({ LMax: 63 })],
  ['error out-of-range', vl({}, port({ depth: 361 }))],
  ['error out-of-range', vl({}, port({ src_ip_address: undefined, part_src: 256 }))],
  ['error out-of-range', vl({}, port({ dst_ip_address: '244.244.0.100' }))],
  ['error bad-value', vl({ IC_en: 'maybe' })],
  ['error bad-value', vl({ LMax: '1.000' })],
  ['error address-conflict', vl({}, port({ endsys_src: 5 }))],
  ['error size-exceeds-lmax', vl({ LMax: 128, frag_en: 'yes' }, sampling({ d_size: 82 }))],
  ['error size-exceeds-lmax', vl({}, port({ d_size: 1472 }))],
  ['error too-many-fragments', write({ LMax: 103, frag_en: 'yes' }, port({ d_size: 505 }))],
  ['error bad-subvl', write({ n_subvl: 2 }, port({ subvl_id: 3 }))],
  ['error vlid-mismatch', vl({}, port({ vlid: 5 }))],
  ['error duplicate-quintuplet', write({}, port(), port())],
  ['error duplicate-vl', [vl({}), vl({ network_select: 'A' })]],
  ['error dangling-icmp-vl', vl({ ICMP_VLID: 100 })],
  ['error orphan-port', [vl({}), port({ vlid: 5 })]],
  ['error ambiguous-port', [loopback({}), port({ vlid: 100 })]],
  ['error misplaced-element', vl({}, signal({}))],
  ['error duplicate-attribute', vl({}, port({ dst_port: 1 }))],
  ['error too-many-vls', range(2001, (i) => vl({ vlid: i, ...slow }))],
  ['error too-many-ports', vl({}, ...range(2001, () => port({ enabled: 'no' })))],
  ['error too-many-enabled-ports', vl({}, ...range(665, () => port()))],
  ['error bus-overload', range(9, (i) => vl({ vlid: i, network_select: 'A' }))],
  ['error skew-too-large', vl({ skew_max: 254 })],
  ['error signal-overlap', withSignals({}, { offset: 3 })],
  ['error signal-overlap', withSignals({}, { offset: 4, status: 1 })],
  ['error signal-overlap', withSignals({ type: 'bool', bit: 3 }, { type: 'bool', bit: 3 })],
  ['error signal-overrun', withSignals({ offset: 13 })],
  ['error signal-overrun', withSignals({ status: 16 })],
  ['error signal-overrun', withSignals({ type: 'string', size: 15 })],
  ['error signal-attribute', withSignals({ bit: 1 })],
  ['error duplicate-signal', withSignals({}, { name: 's0', offset: 4 })],
  ['warning skew-too-large', vl({ skew_max: 128 })],
  ['warning several-senders', write({}, port(), port({ src_ip_address: '10.1.2.1' }))],
  ['warning rm-without-ab', vl({ network_select: 'A', RM_en: 'yes' })],
  ['warning duplicate-name', vl({}, port({ name: 'X' }), port({ name: 'X' }))],
  ['warning duplicate-portid', vl({}, port({ portid: 2 }), port())],
  ['warning jitter-too-large', vl({ max_jitter: 11 })],
  ['warning period-overload', write({ bag: 8 }, sampling({ period: 8 }), sampling({ period: 64, dest_port: 1 }))],
  ['warning period-below-bag', write({ bag: 8 }, sampling({ period: 4 }))],
  ['warning duplicate-portid', vl({}, port({ portid: 'P1' }), port({ portid: 'P1' }))],
  ['warning period-ignored', vl({}, port({ period: 8 }))],
  ['warning jitter-bound', range(4, (i) => write({ vlid: i }, port()))],
  ['warning revision-1-ports', vl({}, ...range(65, () => port()))],
  ['warning multicast-mismatch', vl({}, port({ dst_ip_address: '224.224.0.1' }))],
  ['warning unknown-attribute', vl({ colour: 'red' })],
  ['warning unknown-element', vl({}, '<note/>')],
  ['warning stray-text', vl({}, 'bag=4')],
  ['warning no-vls', ''],
])('%s, case %#', (expected, vls) => {
  expect(found(vls)).toEqual([expected]);
});

test('over 128 VLs from one end system is a warning', () => {
  expect(
    found(
      range(129, (i) => write({ vlid: i, ...slow }, port({ enabled: 'no' }))),
      1000,
    ),
  ).toEqual(['warning end-system-vls']);
});

test.each([
  ['a loopback', loopback({}, port({ name: 'X' }))],
  ['independent channels', ['A', 'B'].map((bus) => vl({ network_select: bus }))],
  ['three full-size VLs, at 409.12 µs', range(3, (i) => write({ vlid: i }, port()))],
  ['eight VLs on each bus', range(16, (i) => vl({ vlid: i, network_select: 'AB'[i % 2] }))],
  ['eight fragments exactly', write({ LMax: 103, frag_en: 'yes' }, port({ d_size: 504 }))],
  ['any number of fragments on a read port', vl({ LMax: 64, frag_en: 'yes' }, port({ d_size: 8192 }))],
  [
    'bools in one word, and a shared status byte',
    withSignals({ type: 'bool', bit: 0, status: 4 }, { type: 'bool', bit: 1, status: 4 }),
  ],
  ['ports that follow each of two VLs with one id', [write({}), port({ vlid: 100 }), vl({}), port({ vlid: 100 })]],
])('%s raises nothing', (_, vls) => {
  expect(found(vls)).toEqual([]);
});

describe('problems', () => {
  test('come all at once, each with its place and a hint', () => {
    const { problems } = check(
      `<configuration>\r\n  <VL vlid="100" direction="read" LMax="128"\r\n      bgg="4">\r\n    <port name="ALT" port_type="Sampling" d_size="200" dest_port="x"/></VL></configuration>`,
    );
    expect(problems.map(({ line, column, code, hint }) => [line, column, code, hint])).toEqual([
      [3, 7, 'unknown-attribute', 'did you mean bag?'],
      [4, 43, 'size-exceeds-lmax', 'raise LMax to 247, or lower d_size'],
      [4, 56, 'bad-value', 'use 0 to 65535'],
    ]);
    expect(problems[1].message).toBe('port ALT: d_size 200 does not fit VL 100, whose LMax 128 leaves 81 bytes');
  });

  test('name both parties of a conflict', () => {
    expect(check(xml(write({}, port({ name: 'P' }), port({ name: 'Q' })))).problems[0].message).toMatch(
      /port Q .* as P \(line 3\)/,
    );
  });
});

test('defaults are filled in', () => {
  expect(
    configOf(xml(vl({ vlid: 258, bag: undefined }, '<port port_type="queuing" dest_port="1"/>'))).vls,
  ).toMatchObject([
    {
      enabled: true,
      buses: 'AB',
      integrity: true,
      redundancy: true,
      lmax: 1518,
      fragmentation: undefined,
      subVls: 1,
      ports: [{ id: 1, depth: 16, dst: 0xe0e00102 | 0 }],
    },
  ]);
});

test.each([
  ['two partitions of one end system', write({}, port(), port({ src_ip_address: '10.1.1.2' }))],
  ['a disabled port of another end system', write({}, port(), port({ src_ip_address: '10.1.2.1', enabled: 'no' }))],
  [
    'an end system for each independent channel',
    [write({ network_select: 'A' }, port()), write({ network_select: 'B' }, port({ src_ip_address: '10.1.2.1' }))],
  ],
])('%s is one sender', (_, vls) => {
  expect(found(vls)).toEqual([]);
});
