import { expect, test } from 'vitest';
import { echo } from '../../../support/frames.js';
import { createRig } from '../../../support/rig.js';
import { port, range, vl, xml } from '../../../support/xml.js';

const icmpPort = (values) =>
  port({
    name: 'I',
    port_type: 'ICMP',
    src_ip_address: '10.2.2.2',
    src_port: undefined,
    dest_port: undefined,
    dest_ip_address: '10.3.3.3',
    ...values,
  });
const udpPort = port({ src_ip_address: '10.4.4.4' });
const answering = (values, ...ports) =>
  createRig(
    xml(
      vl({ ICMP_en: 'yes', ICMP_VLID: 101 }),
      vl({ vlid: 101 }),
      vl({ vlid: 102, direction: 'write' }),
      vl({ vlid: 101, direction: 'write', ...values }, ...ports),
    ),
  );
const ask = (rig, fields, size = 1) =>
  rig.inject({ protocol: 1, payload: echo({ data: Buffer.alloc(size) }), ...fields });
function replies(rig) {
  rig.run(40);
  return rig
    .onA()
    .map(({ vl: id, bytes }) => `${id}: ${bytes.subarray(26, 30).join('.')} > ${bytes.subarray(30, 34).join('.')}`);
}

test.each([
  ['is addressed as the ICMP port is', [udpPort, icmpPort()], '10.9.9.9', ['101: 10.2.2.2 > 10.3.3.3']],
  ['goes back to the asker, from the address asked', [udpPort], '10.9.9.9', ['101: 10.9.9.9 > 10.1.1.1']],
  ["to a multicast request comes from the VL's first port", [udpPort], undefined, ['101: 10.4.4.4 > 10.1.1.1']],
  ['is not sent with no address to come from', [], undefined, []],
  ['is not sent through a disabled ICMP port', [icmpPort({ enabled: 'no' })], '10.9.9.9', []],
])('an echo reply %s', async (_, ports, dst, expected) => {
  const rig = await answering({}, ...ports);
  ask(rig, { dst });
  expect(replies(rig)).toEqual(expected);
});

test.each([
  ['no', 100 - 47, 1],
  ['no', 100 - 46, 0],
  ['yes', 100 - 46, 2],
])('with LMax 100 and frag_en %s, a request of %d bytes is answered in %d frames', async (frag, size, frames) => {
  const rig = await answering({ LMax: 100, frag_en: frag }, udpPort);
  ask(rig, {}, size);
  expect(replies(rig)).toHaveLength(frames);
});

test('a request that comes while the answering VL is disabled is never answered', async () => {
  const rig = await answering({ enabled: 'no' }, udpPort);
  ask(rig);
  await rig.board.setEnabled({ enabled: true, vls: [101] });
  expect(replies(rig)).toEqual([]);
});

test('sixteen replies may wait, and there is room again once they have left', async () => {
  const rig = await answering({}, udpPort);
  range(20, (i) => ask(rig, { sn: i + 1 }));
  expect(replies(rig)).toHaveLength(16);
  ask(rig, { sn: 21 });
  expect(replies(rig)).toHaveLength(17);
});

test('an ICMP port sends echo requests with the id and sequence number given', async () => {
  const rig = await answering({}, icmpPort());
  await rig.send('I', [0xaa], { echo: { id: 7, sequence: 9 } });
  expect(replies(rig)).toEqual(['101: 10.2.2.2 > 10.3.3.3']);
  expect(rig.sent[0].bytes.subarray(34, 43)).toEqual(echo());
});
