import { readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useBench } from '../support/bench.js';
import { afdx } from '../support/cli.js';
import { both, fragments, pcap } from '../support/frames.js';
import { port, range, vl, xml } from '../support/xml.js';

const { bench, scratch } = useBench();

test.each([
  ['no', ['unexpected-fragments']],
  ['yes', undefined],
  [undefined, undefined],
])('with frag_en %s, the board, monitor, decode and check all find %j', async (stated, problems) => {
  const { afdx: client } = await bench(
    xml(
      vl({ direction: 'write', LMax: 128, frag_en: 'yes' }, port({ name: 'W' })),
      vl({ LMax: 128, frag_en: stated }, port({ name: 'R' })),
    ),
  );
  const pulled = scratch.write('pulled.xml', (await client.ok('config pull')).stdout);
  await client.ok(['config', 'push', pulled, '--enable']);
  const monitor = await client.start('monitor --messages --json --count 1').listening();
  await client.ok(['send', 'W', '--text', 'x'.repeat(300), '--wait']);
  const capture = scratch.write('fragments.pcap', pcap(both(fragments(Buffer.alloc(300, 'x'), 88))));
  const records = [
    await client.ok('recv R --json'),
    await monitor.done,
    await afdx.ok(['pcap', 'decode', capture, '--config', pulled, '--messages', '--json']),
  ];
  expect(records.map(({ json }) => [json.size, json.problems])).toEqual(range(3, () => [300, problems]));
  const { violations } = (await afdx.ok(['pcap', 'check', capture, '--config', pulled, '--json'])).json;
  expect(violations.map(({ code }) => code)).toEqual(problems ?? []);
});

test('a conversion that would not read back names the cause, and leaves the output alone', async () => {
  const input = scratch.write('odd.xml', xml(vl({}, port({ name: 'P', portid: 'N/A' }))));
  const output = scratch.write('odd.csv', 'earlier');
  const { status, stderr } = await afdx(['config', 'convert', input, '--to', 'csv', '-o', output]);
  expect([status, readFileSync(output, 'utf8')]).toEqual([2, 'earlier']);
  expect(stderr).toMatch(/portid of port P is "N\/A", and would be read as "1"\n.*--to compact/);
});

test('a conversion warns of an extension of another format, and of a link rate that the file needs', async () => {
  const input = scratch.write('fast.xml', xml(range(9, (vlid) => vl({ vlid }))));
  const output = scratch.path('fast.xlsx');
  const { stderr } = await afdx.ok(['config', 'convert', input, '--to', 'csv', '--speed', 1000, '-o', output]);
  expect(stderr).toMatch(/holds CSV, though its name says a workbook[^]*give --speed 1000/);
});

test.each([
  ['xml', xml(vl({})), /vlid="(2\d\d)"|dest_port="(\d+)"/g],
  ['csv', 'vlid,direction\n100,read\n', /^(2\d\d),|Queuing,(\d+)/gim],
])('additions to one %s file at the same time, under two names, are all kept', async (ending, text, added) => {
  const [file, link] = [scratch.write(`shared.${ending}`, text), scratch.path(`link.${ending}`)];
  symlinkSync(file, link);
  const additions = range(4, (i) => [
    `config add-vl --file ${file} --vl ${200 + i} --direction read`,
    `config add-port --file ${link} --vl 100 --type queuing --dst-port ${300 + i}`,
  ]);
  await Promise.all(additions.flat().map((line) => afdx.ok(line)));
  const numbers = [...readFileSync(file, 'utf8').matchAll(added)].map(([, id, udp]) => Number(id ?? udp));
  expect(numbers.sort()).toEqual([200, 201, 202, 203, 300, 301, 302, 303]);
});

test.each([
  ['the first ICMP port of a VL', xml(vl({})), 'icmp', [[1, 'icmp']]],
  [
    'a port after one that stands beside its VL',
    xml(vl({}), port({ vlid: 100 })),
    'sap',
    [
      [1, 'queuing'],
      [2, 'sap'],
    ],
  ],
  [
    'a row whose position is the id of another',
    'vlid,direction,portid,port_type,dest_port\n100,read,2,Queuing,5\n',
    'sap',
    [
      [2, 'queuing'],
      [3, 'sap'],
    ],
  ],
])('%s is added, and no other port changes its id', async (_, text, type, wanted) => {
  const file = scratch.write('edited', text);
  await afdx.ok(`config add-port --file ${file} --vl 100 --type ${type} --dst-port 9`);
  const { vls } = (await afdx.ok(`config show ${file} --json`)).json;
  expect(vls[0].ports.map((one) => [one.portId, one.type])).toEqual(wanted);
});
