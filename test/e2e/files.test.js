import { readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { LOOPBACK, useBench } from '../support/bench.js';
import { afdx, until } from '../support/cli.js';
import { both, EPOCH_S, fragments, frame, hex, pcap } from '../support/frames.js';
import { port, vl, xml } from '../support/xml.js';

const { scratch } = useBench();
const HOSTILE = '&lt;img src=x&gt;&#155;2J';
const config = scratch.write(
  'names.xml',
  xml(vl({ name: HOSTILE }, port({ name: 'ONE' }), port({ name: HOSTILE, dest_port: 3001 }))),
);
const capture = scratch.write(
  'mixed.pcap',
  pcap([
    ...both([
      { data: hex('0007 000000000102 aabb 1111 2222') },
      ...fragments(Buffer.alloc(100, 0xcd), 64, { dstPort: 3001 }),
    ]),
    { us: 4000, bytes: frame({ vl: 5, src: '10.2.2.2', srcPort: 9, ttl: 3 }) },
    {
      us: 5000,
      bytes: frame({ prefix: '00112233', dstPort: 6334, data: hex('babafaca 00000000 00000104 00000000'), sn: null }),
    },
  ]),
);

describe('pcap decode', () => {
  test('prints frames with their fields, and counts what is not AFDX', async () => {
    const { lines, stderr } = await afdx.ok(`pcap decode ${capture} --config ${config} --ede --json`);
    expect(lines[0]).toEqual({
      frame: 1,
      time: EPOCH_S,
      port: 'ONE',
      vl: 100,
      bus: 'A',
      sn: 1,
      src: '10.1.1.1',
      srcPort: 2000,
      dst: '224.224.0.100',
      dstPort: 3000,
      size: 14,
      length: 60,
      data: '0007000000000102aabb11112222',
      ede: { sn: 7, timestamp: 258, crcX: '1111', crcY: '2222', data: 'aabb' },
    });
    expect([lines[5].fragment, lines[5].time, lines[6].problems, stderr]).toEqual([
      { id: 7, offset: 64, more: false },
      EPOCH_S + 0.00201,
      ['bad-ip-header'],
      '1 packet is not AFDX (--all lists them)\n',
    ]);
    expect((await afdx.ok(`pcap decode ${capture} --all --json`)).lines[7]).toMatchObject({
      afdx: false,
      daqbios: 'ECHO request',
    });
  });

  test('has every filter, and later fragments go with their first', async () => {
    const FILTERS = {
      '--vl 5,0x64 --bus B': [2, 4, 6],
      [`--config ${config} --port 100:2`]: [3, 4, 5, 6],
      '--src 10.2.2.2': [7],
      '--dst 224.224.0.5': [7],
      '--src-port 9': [7],
      '--dst-port 3001 --bus A': [3, 5],
      '--contains AA:bb': [1, 2],
      '--errors': [7],
    };
    for (const [flags, frames] of Object.entries(FILTERS))
      expect((await afdx.ok(`pcap decode ${flags} ${capture} --json`)).lines.map((line) => line.frame)).toEqual(frames);
  });

  test('reads gzip and standard input, and prints as it comes', async () => {
    expect(
      (await afdx.ok('pcap decode - --messages --json', { input: gzipSync(readFileSync(capture)) })).lines.map(
        ({ size }) => size,
      ),
    ).toEqual([14, 100, 1]);
    const live = afdx.start('pcap decode - --json', { input: null });
    live.child.stdin.write(pcap([{ us: 0, bytes: frame() }]));
    await until(() => live.stdout);
    live.child.kill('SIGINT');
    expect((await live.done).status).toBe(130);
  });

  test('will not write over its input', async () => {
    symlinkSync(capture, scratch.path('alias'));
    expect([
      (await afdx(`pcap decode ${capture} -w ${scratch.path('alias')}`)).status,
      statSync(capture).size > 0,
    ]).toEqual([2, true]);
  });

  test('opens a recording of the first release', async () => {
    expect(
      (await afdx.ok(`pcap decode fixtures/recording.pcapng --config ${LOOPBACK} --messages --json`)).lines.map(
        ({ port: name, size }) => [name, size],
      ),
    ).toEqual([
      ['LOG', 5],
      ['LOG', 2000],
    ]);
  });
});

test('pcap stats keeps names as text, in its page too', async () => {
  const { stdout } = await afdx.ok(`pcap stats ${capture} --config ${config} --html ${scratch.path('page.html')}`);
  const page = readFileSync(scratch.path('page.html'), 'utf8');
  expect([page.includes(HOSTILE), page.includes('<img')]).toEqual([true, false]);
  expect(stdout).toContain('<img src=x>\\u009b2J');
});

test('pcap check fails on errors, and with --strict on warnings', async () => {
  const odd = scratch.write('odd.pcap', pcap(both([{ src: '10.9.9.9' }])));
  const statuses = await Promise.all(
    [odd, `${odd} --strict`, `${capture} --junit ${scratch.path('check.xml')}`, config].map(
      async (rest) => (await afdx(`pcap check ${rest}`)).status,
    ),
  );
  expect(statuses).toEqual([0, 1, 1, 2]);
  expect(readFileSync(scratch.path('check.xml'), 'utf8')).toMatch(
    /name="bad-ip-header"[^>]*>\s*<failure message="VL 5 bus A/,
  );
});

describe('config', () => {
  test('validate gives positions, and exit 1 for an error or a strict warning', async () => {
    const input = xml(vl({ bag: 3, colour: 'red' }));
    expect(await afdx('config validate -', { input })).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(
        /^standard input:2:33 error VL 100: bag "3" is out of range \[out-of-range\]\n {2}hint: use 1, 2, 4/,
      ),
    });
    expect(await afdx('config validate - --json', { input: '<configuration' })).toMatchObject({
      status: 1,
      json: { valid: false, problems: [{ code: 'malformed-xml', line: 1 }] },
    });
    const warned = { input: xml(vl({ colour: 'red' })) };
    expect([
      (await afdx('config validate -', warned)).status,
      (await afdx('config validate - --strict', warned)).status,
    ]).toEqual([0, 1]);
  });

  test('show gives the loads and the jitter bound of the standard', async () => {
    const input = xml([1, 2, 3].map((vlid) => vl({ vlid, direction: 'write', bag: 2 }, port())));
    const { json } = await afdx.ok('config show - --json', { input });
    expect([json.endSystems, json.load[2], json.vls[0].percent]).toEqual([
      [{ endSystem: '10.1.1', vls: 3, jitterBoundUs: 409.12 }],
      { direction: 'write', bus: 'A', mbps: 18.456, percent: 18.456 },
      6.152,
    ]);
    expect((await afdx.ok('config schedule - --json', { input })).json.worstBin).toEqual({ bin: 0, loadUs: 246.08 });
  });

  test('an addition keeps the rest of a file and its mode, and an invalid one changes nothing', async () => {
    const path = scratch.path('edited.xml');
    const before = readFileSync(LOOPBACK, 'utf8');
    writeFileSync(path, before, { mode: 0o600 });
    expect([
      (await afdx(`config add-vl --file ${path} --vl 100 --direction read`)).status,
      (await afdx(`config init ${path}`)).status,
      readFileSync(path, 'utf8'),
    ]).toEqual([1, 2, before]);
    await afdx.ok(`config add-vl --file ${path} --vlid 7 --direction read`);
    expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).toEqual([
      before.replace('</conf', '  <VL vlid="7" direction="read"/>\n</conf'),
      0o600,
    ]);
  });

  test('CSV works wherever XML does', async () => {
    const csv = scratch.write('loopback.csv', (await afdx.ok(`config convert ${LOOPBACK} --to csv`)).stdout);
    expect((await afdx.ok(`iom run --config ${csv} -- afdx config pull`)).stdout).toBe(
      (await afdx.ok(`config convert ${LOOPBACK} --to compact`)).stdout,
    );
    // The stored CSV states frag_en="no" where the XML leaves it to its default.
    const fromCsv = (await afdx.ok('config convert fixtures/everything.csv --to compact')).stdout;
    expect(fromCsv.replaceAll(' frag_en="no"', '')).toBe(
      (await afdx.ok('config convert fixtures/everything.xml --to compact')).stdout,
    );
  });
});
