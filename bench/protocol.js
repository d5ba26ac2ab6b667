import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync, createReadStream, openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Connection } from '../src/core/daqbios/client/connection.js';
import { remoteBoard } from '../src/core/daqbios/client/remote-board.js';
import { sleep, start, startIom, until } from '../test/support/cli.js';
import { nextSn } from '../test/support/frames.js';
import { loopback, port, range, vl, xml } from '../test/support/xml.js';
import { helper, median, show } from './measure.js';

export function echoServer() {
  const socket = createSocket('udp4').on('message', (packet, from) => socket.send(packet, from.port, from.address));
  socket.bind(0, '127.0.0.1', () => console.log(socket.address().port));
}

async function roundTripUs(exchange, count) {
  const times = [];
  for (let i = 0; i < count; i++) {
    const startedAt = performance.now();
    await exchange();
    times.push((performance.now() - startedAt) * 1000);
  }
  return median(times);
}

export async function roundTrips(scratch) {
  const peer = start(helper('echoServer'));
  const iom = await startIom([
    '--boards',
    1,
    '--config',
    scratch.write(
      '64.xml',
      xml(range(64, (i) => loopback({ vlid: i + 1, bag: 8, LMax: 79 }, port({ port_type: 'Sampling', d_size: 32 })))),
    ),
  ]);
  const socket = createSocket('udp4');
  socket.connect(Number(await until(() => peer.stdout)), '127.0.0.1');
  await once(socket, 'connect');
  const connection = await Connection.open(iom.address);
  try {
    const board = remoteBoard(connection, 0);
    const [outputs, inputs] = await Promise.all(
      ['write', 'read'].map(async (direction) => (await board.ports({ direction })).map(({ handle }) => handle)),
    );
    const data = Buffer.alloc(32, 7);
    const vmap = await board.openVmap({ plus: false, outputs, inputs });
    const request = {
      outputs: outputs.map((handle) => ({ handle, data })),
      inputs: inputs.map((handle) => ({ handle, size: 32 })),
    };
    let answered;
    socket.on('message', () => answered());
    const exchanges = {
      echo: () =>
        new Promise((resolve) => {
          answered = resolve;
          socket.send(data);
        }),
      send: () => board.send({ handle: outputs[0], data, waitMs: 0 }),
      vmap: () => vmap.refresh(request),
    };
    const times = { echo: [], send: [], vmap: [] };
    for (let round = 0; round < 7; round++)
      for (const name in exchanges) times[name].push(await roundTripUs(exchanges[name], 3000));
    if (!(await vmap.refresh(request)).inputs.every((input) => input?.size === 32))
      throw new Error('the VMap did not read every channel');
    const [echo, send, refresh] = Object.values(times).map(median);
    show('bare UDP echo between two Node processes', `${echo.toFixed(1)} µs`);
    show(
      'immediate-mode send of 32 bytes',
      `${send.toFixed(1)} µs, ${(send / echo).toFixed(1)}×`,
      'within 3×',
      send <= 3 * echo,
    );
    show(
      'VMap of 64 + 64 channels of 32 bytes',
      `${refresh.toFixed(1)} µs, ${(refresh / echo).toFixed(1)}×`,
      'within 10×',
      refresh <= 10 * echo,
    );
  } finally {
    await connection.close();
    socket.close();
    peer.child.kill();
    await iom.stop();
  }
}

/** The source is the IOM's other board: 156 VLs at BAG 1 ms on both buses, read through queuing ports. */
export async function events(scratch) {
  const side = (direction, values) =>
    scratch.write(
      direction,
      xml(range(156, (i) => vl({ vlid: i + 1, direction, LMax: 64 }, port({ name: `P${i}`, ...values })))),
    );
  const iom = await startIom([
    '--speed',
    1000,
    '--config',
    side('write', { port_type: 'Sampling', d_size: 17, period: 1 }),
    '--config',
    side('read'),
  ]);
  const path = scratch.path('events.jsonl');
  const fd = openSync(path, 'w');
  try {
    const tail = await iom.afdx
      .start('aevent tail --dev 1 --json --watermark 8000 --flush 20ms', { stdout: fd })
      .listening();
    await iom.afdx.ok('send --jsonl', { input: range(156, (i) => `{"port":"P${i}","data":"01"}\n`).join('') });
    await sleep(11_500);
    await iom.afdx.ok('disable');
    await sleep(1000);
    tail.child.kill('SIGINT');
    const { status } = await tail.done;
    const { A } = (await iom.afdx.ok('stats --json')).json;
    const [last, times] = [new Map(), []];
    let gaps = 0;
    for await (const line of createInterface({ input: createReadStream(path) })) {
      const { vl, sn, time } = JSON.parse(line);
      if (last.has(vl) && sn !== nextSn(last.get(vl))) gaps++;
      last.set(vl, sn);
      times.push(time);
    }
    const rate = times.filter((time) => time >= times[0] + 1 && time < times[0] + 11).length / 10;
    const lost = A.pkts_snd - times.length;
    show(
      'aevent tail --json with a watermark, over 10 s',
      `${Math.round(rate)}/s, ${lost} lost, ${gaps} SN gaps`,
      '148,810/s and none lost',
      rate >= 148_810 && lost === 0 && gaps === 0 && status === 130,
    );
  } finally {
    closeSync(fd);
    await iom.stop();
  }
}
