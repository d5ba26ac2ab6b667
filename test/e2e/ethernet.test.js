import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { numbers, records, useBench } from '../support/bench.js';
import { afdx, start, startIom, tool, until } from '../support/cli.js';
import { boardContract } from '../support/contract.js';
import { both, frame, pcap, policerDrops, readPcap, withFcs } from '../support/frames.js';
import { clientPool } from '../support/local-iom.js';
import { createNamespace, namespaceObstacle } from '../support/namespace.js';
import { openTunnel } from '../support/tunnel.js';
import { loopback, port, range, vl, xml } from '../support/xml.js';

const obstacle = namespaceObstacle();
if (obstacle && process.env.AFDX_REQUIRE_VETH) throw new Error(`the veth tests must run, but ${obstacle}`);
if (obstacle) console.warn(`The veth tests are skipped: ${obstacle}.`);

const { scratch, bench } = useBench();
const ends = (n) => ['--bus-a', `a${n}`, '--bus-b', `b${n}`];
const side = (direction) => xml(vl({ direction, bag: 2, frag_en: 'yes' }, port({ name: 'Q', depth: 360 })));
const statsOf = async (iom) => (await iom.afdx.ok('stats --json')).json;

describe.skipIf(obstacle)('on veth', () => {
  let ns;
  beforeAll(() => void (ns = createNamespace()));
  afterAll(() => ns.remove());

  describe('two IOMs', () => {
    const pool = clientPool();
    let ioms, tunnels, boards;
    beforeAll(async () => {
      ioms = await Promise.all([0, 1].map((n) => startIom(ends(n), ns)));
      tunnels = await Promise.all(ioms.map(({ address }) => openTunnel(ns, address.port)));
      boards = { sender: await pool.connect(tunnels[0].address), receiver: await pool.connect(tunnels[1].address) };
    });
    afterAll(async () => {
      await pool.close();
      tunnels.forEach((tunnel) => tunnel.close());
      await Promise.all(ioms.map((iom) => iom.stop()));
    });
    boardContract(() => boards);
  });

  test.skipIf(!process.env.AFDX_CORPUS)(
    'tcpreplay sends the bench capture, and the board delivers its 1315 messages',
    async () => {
      const folder = `${process.env.AFDX_CORPUS}/bench`;
      const [a, b] = ['20', '40'].map((id) => {
        execFileSync('tshark', ['-r', `${folder}/bench.pcap`, '-Y', `eth.src[5] == ${id}`, '-w', scratch.path('bus')], {
          stdio: 'pipe',
        });
        execFileSync('editcap', ['-F', 'pcap', '-L', '-C', '-4', scratch.path('bus'), scratch.path(id)]);
        return scratch.path(id);
      });
      const iom = await bench(`${folder}/bench.xml`, ends(0), ns);
      const tail = await iom.afdx.start('aevent tail --count 1315 --duration 60s --json').listening();
      await start([...ns.prefix, 'tcpreplay', '--timer', 'nano', '--dualfile', '-i', 'a1', '-I', 'b1', a, b]).done;
      const essence = ({ lines }) => lines.map(({ vl: id, sn, data }) => `${id} ${sn} ${data}`).sort();
      expect(essence(await tail.done)).toEqual(
        essence(await afdx.ok(['pcap', 'decode', `${folder}/bench.pcap`, '--messages', '--json'])),
      );
    },
  );

  test('tcpdump sees what the board sends, tshark accepts it, and a stall causes no burst', async () => {
    const iom = await bench(xml(loopback({ frag_en: 'yes' }, port({ name: 'Q' }))), ends(0), ns);
    const dump = await ns.tcpdump('a1', scratch.path('wire.pcap'), '-c', '600');
    const sending = iom.afdx.ok(`send Q --hex ${'5a'.repeat(8192)} --count 100 --wait`);
    for (let stalls = 0; stalls < 30; stalls++)
      await start([
        'sh',
        '-c',
        `kill -STOP ${iom.run.child.pid}; sleep 0.01; kill -CONT ${iom.run.child.pid}; sleep 0.02`,
      ]).done;
    await Promise.all([sending, dump.done]);
    const fields = execFileSync(
      'tshark',
      [
        '-r',
        scratch.path('wire.pcap'),
        '-o',
        'ip.check_checksum:TRUE',
        '-Y',
        'udp && ip.checksum.status == 1 && !_ws.malformed',
        '-T',
        'fields',
        '-e',
        'udp.payload',
      ],
      { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 24 },
    );
    expect(fields).toBe(`${'5a'.repeat(8192)}\n`.repeat(100));
    expect(
      policerDrops(
        [...readPcap(readFileSync(scratch.path('wire.pcap')))].map(({ us }) => us),
        1000,
        500,
      ),
    ).toBe(0);
    expect(await statsOf(iom)).toMatchObject({
      A: { pkts_snd: 600, pkts_rcv: 0 },
      timing: { frames: 1200, latenessUs: { p50: expect.any(Number) } },
    });
  });

  test.each([
    ['goes down', () => ns.ip('link set a0 down'), () => ns.ip('link set a0 up')],
    ['is unplugged', () => ns.ip('link del a0'), () => ns.addPair('a')],
  ])('when bus A %s mid-stream, no message is lost, stats shows it, and it recovers', async (_, cut, mend) => {
    const [sender, receiver] = [await bench(side('write'), ends(0), ns), await bench(side('read'), ends(1), ns)];
    await until(async () => (await statsOf(sender)).links.A.up && (await statsOf(receiver)).links.A.up);
    const tail = await receiver.afdx.start('aevent tail --count 1000 --json').listening();
    const sending = sender.afdx.ok('send --jsonl --wait', { input: records('Q', 1000) });
    await until(() => tail.stdout);
    cut();
    await sending;
    expect(numbers((await tail.done).lines)).toEqual(range(1000));
    for (const iom of [sender, receiver])
      expect(await until(() => statsOf(iom).then((stats) => !stats.links.A.up && stats))).toMatchObject({
        A: { link_down: 1 },
        links: { A: { up: false }, B: { up: true } },
      });
    mend();
    await until(async () => (await statsOf(sender)).links.A.up && (await statsOf(receiver)).links.A.up);
    await receiver.afdx.ok('stats --clear');
    await sender.afdx.ok('send Q --hex 01 --count 5 --wait');
    await until(async () => (await statsOf(receiver)).A.pkts_rcv === 5);
  });

  test('replay strips a recorded FCS, and monitor sees it and plain UDP on one bus', async () => {
    const [sender, listener] = [
      await bench(side('write'), ends(0), ns),
      await bench(side('read'), ['--bus-b', 'b1'], ns),
    ];
    const frames = await listener.afdx.start('monitor --count 2 --json').listening();
    const totals = await listener.afdx.start('monitor --stats --count 3 --json').listening();
    const file = scratch.write(
      'fcs.pcap',
      pcap(both([{}, {}, {}]).map((packet, i) => ({ ...packet, bytes: withFcs(packet.bytes, Number(i === 3)) }))),
    );
    expect((await sender.afdx.ok(`pcap replay ${file} --json`)).json).toMatchObject({
      frames: 5,
      skipped: { 'bad-fcs': 1 },
    });
    ns.exec(
      'tcpreplay',
      '-q',
      '-i',
      'b0',
      scratch.write('udp.pcap', pcap([{ us: 0, bytes: frame({ prefix: '02112233', dstPort: 53 }) }])),
    );
    expect((await frames.done).lines).toMatchObject([1, 3].map((sn) => ({ bus: 'B', sn, length: 60 })));
    expect((await totals.done).lines.at(-1).flows).toMatchObject([{ afdx: true }, { afdx: false, dstPort: 53 }]);
  });

  test('with both cables out, send --wait fails, no frame counts as sent, and silence proves nothing', async () => {
    const config = xml(loopback({ bag: 2 }, port({ name: 'Q' })));
    const iom = await bench(config, ends(0), ns);
    await until(async () => (await statsOf(iom)).links.A.up);
    await iom.afdx.ok('expect Q --silent --for 50ms');
    try {
      for (const end of ['a1', 'b1']) ns.ip(`link set ${end} down`);
      await until(async () => Object.values((await statsOf(iom)).links).every(({ up }) => !up));
      expect(await iom.afdx('send Q --hex 01 --count 3 --wait')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('3 messages of port Q left on no bus'),
      });
      expect((await statsOf(iom)).A).toMatchObject({ pkts_snd: 0, snd_err: 3 });
      expect(await iom.afdx('expect Q --silent --for 50ms')).toMatchObject({
        status: 1,
        stdout: expect.stringContaining('link'),
      });
    } finally {
      for (const end of ['a1', 'b1']) ns.ip(`link set ${end} up`);
    }
    await until(async () => Object.values((await statsOf(iom)).links).every(({ up }) => up));
    await iom.afdx.ok('send Q --hex 01 --wait');
  });

  test('an FCS that the card keeps is taken off, a VLAN tag is put back, and a wrong speed is named', async () => {
    const recording = scratch.path('kept.pcapng');
    const iom = await bench(side('read'), ['--bus-a', 'a0', '--record', recording], ns);
    const plain = frame({ sn: 2, data: Buffer.alloc(40, 2) });
    const tagged = Buffer.concat([plain.subarray(0, 12), Buffer.from('8100a07b', 'hex'), plain.subarray(12)]);
    const sent = [withFcs(frame()), tagged, withFcs(frame({ sn: 3 }))];
    ns.exec('tcpreplay', '-q', '-i', 'a1', scratch.write('kept.pcap', pcap(sent.map((bytes, us) => ({ us, bytes })))));
    expect(
      (await iom.afdx.ok('recv Q --count 3 --timeout 20s --json')).lines.map(({ sn, problems }) => [sn, problems]),
    ).toEqual([1, 2, 3].map((sn) => [sn, undefined]));
    expect((await iom.stop()).stderr).toContain('a0 runs at 10000 Mbit/s, and the board at 100');
    const fields = ['-T', 'fields', '-e', 'frame.len', '-e', 'vlan.id', '-e', 'vlan.priority'];
    expect(execFileSync('tshark', ['-r', recording, ...fields], { encoding: 'utf8', stdio: 'pipe' })).toBe(
      `60\t\t\n${tagged.length}\t123\t5\n60\t\t\n`,
    );
  });

  test("received times are within 50 µs of tcpdump's", async () => {
    const [sender, receiver] = [
      await bench(side('write'), ends(0), ns),
      await bench(side('read'), ['--bus-a', 'a1'], ns),
    ];
    const dump = await ns.tcpdump('a1', scratch.path('times.pcap'), '-c', '300');
    await sender.afdx.ok('send --jsonl --wait', { input: records('Q', 300) });
    await dump.done;
    const theirs = [...readPcap(readFileSync(scratch.path('times.pcap')))];
    const { lines } = await receiver.afdx.ok('recv Q --count 300 --timeout 20s --json');
    const differencesUs = lines.map(({ time }, i) => time * 1e6 - theirs[i].us);
    expect(differencesUs).toHaveLength(300);
    expect(Math.max(...differencesUs) - Math.min(...differencesUs)).toBeLessThan(50);
  });

  test('frames that the kernel had to drop are counted', async () => {
    const iom = await bench(side('read'), ['--bus-a', 'a0'], ns);
    iom.run.child.kill('SIGSTOP');
    ns.exec(
      'tcpreplay',
      '-q',
      '--topspeed',
      '--loop',
      '50',
      '-i',
      'a1',
      scratch.write('many.pcap', pcap(range(1000, (us) => ({ us, bytes: frame() })))),
    );
    iom.run.child.kill('SIGCONT');
    const { A } = await until(() =>
      statsOf(iom).then((stats) => stats.A.pkts_rcv + stats.A.kernel_drop === 50_000 && stats),
    );
    expect(A.kernel_drop).toBeGreaterThan(0);
  });

  test('a missing or down interface, or no privilege, gives the remedy; an address gives a warning', async () => {
    ns.ip('link add c0 type veth peer name c1');
    const attempt = (iface, ...prefix) =>
      tool({ prefix: [...ns.prefix, ...prefix] })(`iom start --listen 127.0.0.1:0 --bus-a ${iface}`);
    expect(await attempt('nope')).toMatchObject({ status: 3, stderr: expect.stringContaining('no such interface') });
    expect(await attempt('c0')).toMatchObject({ status: 3, stderr: expect.stringContaining('ip link set c0 up') });
    expect(await attempt('a0', 'setpriv', '--bounding-set=-net_raw')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('setcap cap_net_raw'),
    });
    for (const line of ['addr add 192.0.2.1/24 dev c0', 'link set c0 up', 'link set c1 up']) ns.ip(line);
    ns.exec('sh', '-c', 'echo 0 > /proc/sys/net/ipv6/conf/c0/disable_ipv6');
    expect((await tool(ns).ok('iom run --bus-a c0 -- true')).stderr).toMatch(
      /c0 has the IP address 192\.0\.2\.1.*c0 has IPv6 on/s,
    );
  });
});
