import { describe, expect, test } from 'vitest';
import { zeroCounters } from '../../../src/core/end-system/counters.js';
import { HandleSource } from '../../../src/core/end-system/handles.js';
import { PortBuffer } from '../../../src/core/end-system/inbox.js';
import { Receiver } from '../../../src/core/end-system/receiver.js';
import { HandleTable } from '../../../src/core/end-system/table.js';
import { Frame } from '../../../src/core/frame/decode.js';
import { flawCodes } from '../../../src/core/frame/problems.js';
import { echo, fragments, frame } from '../../support/frames.js';
import { configOf, port, vl, xml } from '../../support/xml.js';

const halves = (fields) => fragments(Buffer.alloc(150), 80, fields);

/** A receiver that has been listening on both buses since time 0. */
function listening(...vls) {
  const table = new HandleTable(configOf(xml(...vls)), new HandleSource());
  const buffers = table.ports.map((one) => new PortBuffer(one));
  const [counters, answered] = [[zeroCounters(), zeroCounters()], []];
  const bufferOf = (handle) => buffers.find((buffer) => buffer.port.handle === handle);
  const receiver = new Receiver(table, bufferOf, counters, ({ spec }) => answered.push(spec.id));
  const setBuses = (mask, us = 0) => {
    table.buses = mask;
    receiver.refresh(us);
  };
  setBuses(3);
  return {
    table,
    receiver,
    answered,
    setBuses,
    hear(...frames) {
      for (const { us = 0, ...fields } of frames) {
        const [bytes, view, bus] = [frame(fields), new Frame(), fields.bus === 'B' ? 1 : 0];
        const sizes = { start: 0, captured: bytes.length, length: bytes.length };
        view.decode({ bytes, ...sizes, linkType: 1, bus, damaged: false }, false);
        receiver.receive(view, bus, us);
      }
    },
    held: (index = 0) => buffers[index].queue.toArray(),
    drops: () => receiver.dropsOn(table.vls[0]),
    /** The counters that are not zero, less those that any frame moves. */
    counted: () =>
      Object.fromEntries(
        counters
          .flatMap((count, bus) => Object.entries(count).map(([name, value]) => [`${'AB'[bus]}.${name}`, value]))
          .filter(([name, value]) => value !== 0 && !/pkts_|bytes_/.test(name)),
      ),
  };
}

describe('listening', () => {
  test('a disabled board counts nothing, and a disabled bus counts its frames', () => {
    const es = listening(vl({}, port()));
    es.setBuses(0);
    es.hear({});
    es.setBuses(1);
    es.hear({ bus: 'B' });
    expect(es.counted()).toEqual({ 'B.bus_dis': 1 });
  });

  test('a write VL hears nothing', () => {
    const es = listening(vl({ direction: 'write' }, port()));
    es.hear({});
    expect([es.counted(), es.drops(), es.receiver.partialOn(es.table.ports[0])]).toEqual([{}, { count: 0 }, 0]);
    expect(es.receiver.listeningSinceUs(es.table.vls[0], 0)).toBe(Infinity);
  });

  test('each bus is listened to from when it was last enabled', () => {
    const es = listening(vl({}, port()));
    const since = ([mask, us]) => {
      es.setBuses(mask, us);
      return [0, 1].map((bus) => es.receiver.listeningSinceUs(es.table.vls[0], bus));
    };
    expect([since([1, 10]), since([3, 20]), since([2, 30])]).toEqual([
      [0, Infinity],
      [0, 20],
      [Infinity, 20],
    ]);
  });

  test.each([
    ['A', 'B', 2],
    ['B', 'A', 1],
  ])('bus %s starts afresh after being disabled, and bus %s does not', (paused, other, mask) => {
    const es = listening(vl({}, port()));
    es.hear({ bus: paused }, { bus: other });
    for (const buses of [mask, 3]) es.setBuses(buses);
    es.hear({ bus: other, sn: 50 }, { bus: paused, sn: 50 });
    expect(es.counted()).toEqual({ [`${paused}.msgs_rcv`]: 2, [`${other}.rdnd_drop`]: 1, [`${other}.intg_drop`]: 1 });
  });

  test('a VL that was disabled altogether forgets its last SN', () => {
    const es = listening(vl({}, port()));
    es.hear({ sn: 50 });
    for (const buses of [0, 3]) es.setBuses(buses);
    es.hear({ sn: 40 });
    expect(es.held().map(({ sn }) => sn)).toEqual([50, 40]);
  });

  test('a message that was open when its VL was disabled is still counted when it expires', () => {
    const es = listening(vl({}, port()));
    es.hear(halves()[0]);
    for (const us of [1, 2]) es.setBuses(0, us);
    es.receiver.expire(3e6);
    expect(es.counted()).toEqual({ 'A.ip_frag_err': 1 });
  });
});

describe('what a VL has dropped', () => {
  test('drops add up, and the latest names its counter', () => {
    const es = listening(vl({}, port()));
    es.hear({ dstPort: 1 }, { sn: 9 });
    expect(es.drops()).toEqual({ count: 2, last: 'intg_drop' });
  });

  test('second copies and good fragments are not drops', () => {
    const es = listening(vl({}, port()));
    es.hear(...halves().flatMap((fields, i) => ['A', 'B'].map((bus) => ({ ...fields, sn: i + 1, bus }))));
    es.receiver.expire(3e6);
    expect(es.drops()).toEqual({ count: 0, last: undefined });
  });

  test('a frame that is too old and a copy of none is stale', () => {
    const es = listening(vl({}, port()));
    es.hear({ sn: 3 }, { sn: 2, bus: 'B' });
    expect(es.counted()).toEqual({ 'A.msgs_rcv': 1, 'B.rdnd_drop': 1, 'B.rdnd_stale': 1 });
    expect(es.drops()).toEqual({ count: 1, last: 'rdnd_stale' });
  });

  test('the copies of two resets in a row are not stale', () => {
    const es = listening(vl({}, port()));
    es.hear(...['A', 'B'].flatMap((bus) => [1, 2].map((byte) => ({ bus, sn: 0, data: Buffer.of(byte) }))));
    expect(es.counted()).toEqual({ 'A.msgs_rcv': 2, 'B.rdnd_drop': 2 });
  });

  test('a message for a disabled port is counted, but only one for no port is a drop of the VL', () => {
    const es = listening(vl({}, port({ enabled: 'no' }), port({ dest_port: 1 })));
    es.hear({});
    expect([es.counted(), es.drops().count]).toEqual([{ 'A.port_dis': 1, 'A.udp_port_err': 1 }, 0]);
    es.hear({ sn: 2, dstPort: 2 });
    expect(es.drops()).toEqual({ count: 1, last: 'udp_port_err' });
  });

  test('a frame of another protocol is dropped before its SN is seen', () => {
    const es = listening(vl({}, port()));
    es.hear({ protocol: 6, sn: 50 }, { sn: 1 });
    expect(es.counted()).toEqual({ 'A.ip_hdr_err': 1, 'A.msgs_rcv': 1 });
  });

  test('a frame of exactly LMax is delivered', () => {
    const es = listening(vl({ LMax: 100 }, port()));
    es.hear({ data: Buffer.alloc(100 - 47) });
    expect(es.counted()).toEqual({ 'A.msgs_rcv': 1 });
  });
});

describe('fragmented messages', () => {
  test('each port knows how many of its messages are partly here', () => {
    const es = listening(vl({}, ...[1, 2, 3].map((udp) => port({ dest_port: udp }))));
    es.hear(...[1, 1, 2].map((dstPort, i) => halves({ dstPort, id: i + 1, sn: i + 1 })[0]));
    expect(es.table.ports.map((one) => es.receiver.partialOn(one))).toEqual([2, 1, 0]);
  });

  test('overdue messages are counted on the bus of the latest fragment', () => {
    const es = listening(vl({}, port()));
    es.hear(halves({ id: 1 })[0], halves({ id: 2, sn: 2, bus: 'B' })[0], { sn: 3 });
    es.receiver.expire(2_000_001);
    expect(es.counted()).toEqual({ 'A.msgs_rcv': 1, 'B.ip_frag_err': 2 });
    expect(es.drops()).toEqual({ count: 2, last: 'ip_frag_err' });
  });

  test.each([
    ['checksum', { udpChecksum: 1 }, { 'A.udp_chksum': 1, 'A.msgs_rcv': 1 }],
    ['length', { udpLength: 20 }, { 'A.ip_hdr_err': 1 }],
  ])('a wrong UDP %s is counted once, after reassembly', (_, fields, expected) => {
    const es = listening(vl({}, port()));
    es.hear(...halves(fields).map((part, i) => ({ ...part, sn: i + 1 })));
    expect(es.counted()).toEqual(expected);
  });
});

test('a message longer than the d_size of its port is delivered, and marked', () => {
  const es = listening(vl({}, port({ d_size: 4 })));
  es.hear({ data: Buffer.alloc(4) }, { data: Buffer.alloc(5), sn: 2 });
  expect(es.held().map(({ flaws }) => flawCodes(flaws))).toEqual([[], ['over-port-size']]);
});

describe('echo', () => {
  const ON = { ICMP_en: 'yes', ICMP_VLID: 101 };
  const icmp = port({ port_type: 'ICMP', src_port: undefined, dest_port: undefined, dst_ip_address: '10.9.9.9' });
  const request = (fields, dst = '10.9.9.9') => ({ protocol: 1, payload: echo(fields), dst });
  const [taken, refused] = [{ 'A.msgs_rcv': 1 }, { 'A.udp_port_err': 1 }];

  test.each([
    ['a request is answered with no ICMP port', ON, [port()], request(), [100], 0, taken],
    ['a request for an ICMP port is answered, and not stored', ON, [icmp, port()], request(), [100], 0, taken],
    ['a request for another address is not', ON, [icmp, port()], request({}, '10.9.9.8'), [], 0, refused],
    ['nor is one with a bad checksum', ON, [icmp], request({ spoil: 1 }), [], 0, { ...taken, 'A.udp_chksum': 1 }],
    ['nor one on a VL without ICMP_en', {}, [port()], request(), [], 0, refused],
    ['even if that has an ICMP port', { ...ON, ICMP_en: 'no' }, [icmp], request(), [], 0, taken],
    ['a reply is stored, and not answered', ON, [icmp], request({ type: 0 }), [], 1, taken],
    ['a reply needs an ICMP port', ON, [port()], request({ type: 0 }), [], 0, refused],
    ['a UDP message is not answered', ON, [port()], {}, [], 1, taken],
  ])('%s', (_, values, ports, fields, answered, stored, counted) => {
    const es = listening(vl(values, ...ports), vl({ vlid: 101, direction: 'write' }));
    es.hear(fields);
    expect([es.answered, es.held().length, es.counted()]).toEqual([answered, stored, counted]);
  });
});
