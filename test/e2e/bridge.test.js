import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { afterEach, expect, test } from 'vitest';
import { connect } from '../../dist/library/index.js';
import { useBench } from '../support/bench.js';
import { start, until } from '../support/cli.js';
import { lacks } from '../support/programs.js';

const { bench, scratch } = useBench();
const started = [];
afterEach(() => started.splice(0).forEach(({ child }) => child.kill()));
const background = (run) => started[started.push(run) - 1];

async function udpSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1').unref();
  await once(socket, 'listening');
  return socket;
}

async function freePort() {
  const socket = await udpSocket();
  const { port } = socket.address();
  await new Promise((done) => socket.close(done));
  return port;
}

/** A bridge at each end of the network: the far one plays the unit, by forwarding to a server. */
async function throughBridges(serverPort) {
  const { afdx } = await bench('examples/sap.xml');
  await background(afdx.start(`bridge ANSWER REQUESTS --forward ${serverPort}`)).listening();
  const near = await background(afdx.start('bridge ASK ANSWERS --to 10.1.2.1:69')).listening();
  return { afdx, address: /on (127\.0\.0\.1:\d+)/.exec(near.stderr)[1] };
}

const isRoot = process.getuid?.() === 0;
test.skipIf(!isRoot || lacks('in.tftpd') || lacks('curl'))(
  'curl and tftpd-hpa move 1 MB each way, the second time while a bus fails',
  async () => {
    const [port, file] = [await freePort(), randomBytes(1 << 20)];
    mkdirSync(scratch.path('root'));
    chmodSync(scratch.path('root'), 0o777);
    background(start(['in.tftpd', '-L', '-4', '-c', '-a', `127.0.0.1:${port}`, '-s', scratch.path('root')]));
    const { afdx, address } = await throughBridges(port);
    const curl = async (...args) =>
      expect(await start(['curl', '-sS', '--noproxy', '*', ...args]).done).toMatchObject({ status: 0 });
    await curl('-T', scratch.write('up.bin', file), `tftp://${address}/load.bin`);
    const download = curl('-o', scratch.path('down.bin'), `tftp://${address}/load.bin`);
    await afdx.ok('fault set --bus A --drop 1 --for 3s');
    await download;
    for (const name of ['root/load.bin', 'down.bin']) expect(readFileSync(scratch.path(name)).equals(file)).toBe(true);
    const { A, B } = (await afdx.ok('stats --json')).json;
    expect(B.pkts_rcv).toBeGreaterThan(A.pkts_rcv);
  },
  240_000,
);

test.skipIf(lacks('snmpd') || lacks('snmpwalk'))(
  'snmpwalk sees through the bridges what it sees directly',
  async () => {
    const port = await freePort();
    const env = { MIBS: '', SNMP_PERSISTENT_DIR: scratch.path('snmp') };
    const config = scratch.write('snmpd.conf', 'rocommunity public 127.0.0.1\nsysLocation bay 3\n');
    background(start(['snmpd', '-f', '-Lo', '-C', '-c', config, '-I', '-smux', `udp:127.0.0.1:${port}`], { env }));
    // The uptime moves, so it is left out.
    const walk = async (address) =>
      (
        await start(['snmpwalk', '-v2c', '-c', 'public', '-On', address, '.1.3.6.1.2.1.1'], { env }).done
      ).stdout.replace(/.*Timeticks.*\n/g, '');
    const direct = await until(() => walk(`127.0.0.1:${port}`));
    expect(direct).toContain('bay 3');
    expect(await walk((await throughBridges(port)).address)).toBe(direct);
  },
);

test("a unit's answer from a new port comes from a new local port, and what is sent there goes back to it", async () => {
  const text = readFileSync('examples/sap.xml', 'utf8')
    .replace(/<\?xml.*\n/, '')
    .replace('dest_port="69"/>', '$&<port name="DATA" port_type="SAP" dst_ip_address="10.1.2.1" dest_port="777"/>')
    .replace('src_port="69"', 'src_port="777"');
  const board = await connect({ host: (await bench(text)).host });
  const [warnings, client] = [[], await udpSocket()];
  const bridge = await board.bridge('ASK', 'ANSWERS', {
    to: '10.1.2.1:69',
    onWarning: (warning) => warnings.push(warning),
  });
  const port = Number(bridge.address.split(':')[1]);
  for (const data of [Buffer.alloc(600), 'request']) client.send(data, port, '127.0.0.1');
  await board.recv('REQUESTS', { timeoutMs: 20_000 });
  const answer = once(client, 'message');
  await board.send('ANSWER', { text: 'block', to: '10.1.1.1:5000' });
  const [data, from] = await answer;
  expect([String(data), from.port === port]).toEqual(['block', false]);
  client.send('ack', from.port, '127.0.0.1');
  expect(await board.recv('DATA', { timeoutMs: 20_000 })).toMatchObject({ dstPort: 777, size: 3 });
  expect([await bridge.close(), warnings]).toEqual([
    { toUnit: 2, fromUnit: 1, dropped: 1 },
    [expect.stringContaining('at most 553')],
  ]);
  await board.close();
});

test.skipIf(!isRoot || lacks('in.tftpd') || lacks('curl'))(
  'clients that start at once each get their own file from a unit that answers from port 69',
  async () => {
    const [port, files] = [await freePort(), [10, 20, 512, 5000, 5000].map((size) => randomBytes(size))];
    mkdirSync(scratch.path('served'));
    for (const [i, file] of files.entries()) scratch.write(`served/${i}`, file);
    background(start(['in.tftpd', '-L', '-4', '-a', `127.0.0.1:${port}`, '-s', scratch.path('served')]));
    const { address } = await throughBridges(port);
    const download = (i) => start(['curl', '-sS', '--noproxy', '*', `tftp://${address}/${i}`]).done;
    expect((await Promise.all([...files.keys()].map(download))).map(({ bytes }) => bytes)).toEqual(files);
  },
);
