import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { Connection } from '../../../src/core/daqbios/client/connection.js';
import { decodeRefresh, encodeRefresh, encodeRefreshResult } from '../../../src/core/daqbios/vmap-codec.js';
import { Message } from '../../../src/core/end-system/message.js';
import { seededRandom } from '../../../src/core/support/random.js';
import { findPort, sendWhenRoom } from '../../../src/core/operations/sending.js';
import { until } from '../../support/cli.js';
import { hex } from '../../support/frames.js';
import { startLocalIom } from '../../support/local-iom.js';
import { listenUdp, startRelay } from '../../support/relay.js';
import { payload } from '../../support/rig.js';
import { configOf, loopback, port, range, vl, xml } from '../../support/xml.js';

const CONFIG = configOf(xml(range(2, (i) => loopback({ vlid: i }, port({ name: `Q${i}`, depth: 360 })))));
const LARGE = configOf(
  xml(
    range(2000, (i) =>
      vl(
        { vlid: i, bag: 128, LMax: 100, direction: i % 2 ? 'read' : 'write' },
        port({ name: `P${i}`, enabled: i < 664 }),
      ),
    ),
  ),
);
const RUN = { enable: true, speedMbps: 100 };
const never = new AbortController().signal;
let iom, closers;

beforeEach(async () => {
  [iom, closers] = [await startLocalIom(), []];
  await iom.boards.get(0).configure(CONFIG, RUN);
});
afterEach(async () => {
  await iom.close();
  for (const closer of closers) closer.close();
});

async function through(fate) {
  closers.push(await startRelay(iom.address, fate));
  return iom.connect(0, closers.at(-1).address);
}

/** Drops, repeats and delays a tenth of the packets each. */
function lossy(seed) {
  const random = seededRandom(seed);
  return through(() => [[], [0, 7], [15]][Math.floor(random() * 10)] ?? [0]);
}

async function sendAll(board, name) {
  const { handle } = await findPort(board, name, 'write');
  for (const n of range(200)) await sendWhenRoom(board, { handle, data: Buffer.of(n) }, 60_000, never);
}

async function readAll(board, name, options, max) {
  const feed = await board.read({ handles: [(await findPort(board, name, 'read')).handle], ...options });
  const got = [];
  while (got.length < 200) got.push(...(await feed.next(max, 200)).items.map((message) => payload(message)[0]));
  await feed.close(true);
  return got;
}

const waiting = async () => (await iom.boards.get(0).status({})).map((status) => status.waiting);

describe('through a relay that drops, repeats and reorders', () => {
  test('200 queuing messages arrive exactly once and in order, for two pairs of clients at once', async () => {
    const boards = await Promise.all([1, 2, 3, 4].map(lossy));
    const results = await Promise.all([
      readAll(boards[0], 'Q0', {}, 1),
      readAll(boards[1], 'Q1', {}, 1),
      sendAll(boards[2], 'Q0'),
      sendAll(boards[3], 'Q1'),
    ]);
    expect([...results.slice(0, 2), await waiting()]).toEqual([range(200), range(200), [0, 0, 0, 0]]);
  }, 60_000);

  test('events do too', async () => {
    const [got] = await Promise.all([
      readAll(await lossy(5), 'Q0', { tail: {} }, Infinity),
      sendAll(await lossy(6), 'Q0'),
    ]);
    expect([got, await waiting()]).toEqual([range(200), [0, 0, 0, 0]]);
  });

  test('a retried refresh neither doubles nor loses a queued message', async () => {
    const board = await lossy(7);
    const [output, input] = (await board.ports({ names: ['Q0'] })).map(({ handle }) => handle);
    const vmap = await board.openVmap({ plus: false, outputs: [output], inputs: [input] });
    const got = [];
    for (let n = 0; got.length < 200; n++) {
      const { inputs } = await vmap.refresh({
        outputs: [{ handle: output, data: n < 200 ? Buffer.of(n) : hex('') }],
        inputs: [{ handle: input, size: 8 }],
      });
      if (inputs[0]) got.push(payload(inputs[0])[0]);
    }
    await vmap.close(true);
    expect([got, await waiting()]).toEqual([range(200), [0, 0, 0, 0]]);
  });

  test('a configuration of 2000 VLs pushes and pulls back equal', async () => {
    const board = await lossy(8);
    expect(await board.configure(LARGE, RUN)).toHaveLength(2000);
    expect(await board.configuration()).toEqual(LARGE);
  });
});

test('a push that is cut off leaves the old configuration running', async () => {
  let parts = 0;
  const board = await through((packet, towardsIom) =>
    (parts += Number(towardsIom && packet.length > 30_000)) > 5 ? [] : [0],
  );
  await expect(board.configure(LARGE, RUN)).rejects.toMatchObject({ code: 'iom-lost' });
  const other = await iom.connect(0);
  expect(await other.configuration()).toEqual(CONFIG);
  expect((await Promise.all([readAll(await iom.connect(0), 'Q0', {}, 50), sendAll(other, 'Q0')]))[0]).toEqual(
    range(200),
  );
});

test('a client that falls silent loses its tail and its maps, and its messages go back', async () => {
  let cut = false;
  const board = await through(() => (cut ? [] : [0]));
  const local = iom.boards.get(0);
  const spec = { plus: true, outputs: [], inputs: [] };
  await board.read({ handles: [(await findPort(board, 'Q0', 'read')).handle], tail: {} });
  for (let i = 0; i < 256; i++) await board.openVmap(spec);
  await expect(local.openVmap(spec)).rejects.toMatchObject({ code: 'limit-reached' });
  cut = true;
  await sendAll(local, 'Q0');
  await until(async () => (await waiting())[1] === 200);
  // All that the client held is free again.
  const reopened = await Promise.allSettled(range(257, () => local.openVmap(spec)));
  expect(reopened.map(({ reason }) => reason?.code ?? 'opened')).toEqual([
    ...range(256, () => 'opened'),
    'limit-reached',
  ]);
  for (const { value } of reopened) await value?.close(true);
});

test('a foreign IOM is sent a bare ECHO and nothing else', async () => {
  const heard = new Set();
  const foreign = await listenUdp((packet, from, socket) => {
    heard.add(packet.toString('hex'));
    socket.send(
      hex('babafaca 00000000 00001104 00000000 00003006 c0a80001 0001e240 00000000 00000000 0664'),
      from.port,
      from.address,
    );
  });
  closers.push(foreign);
  await expect(Connection.open(foreign.address)).rejects.toMatchObject({
    code: 'foreign-iom',
    echo: { model: '0x3006', serial: 123456, slots: ['0x664'] },
  });
  expect([...heard]).toEqual(['babafaca000000000000010400000000']);
});

describe('the server', () => {
  async function ask(request) {
    const replies = [];
    const peer = await listenUdp((packet) => replies.push(packet.toString('hex')));
    closers.push(peer);
    return until(() => replies[0] ?? void peer.socket.send(hex(request), iom.address.port, '127.0.0.1'));
  }

  test('answers ECHO with its mark, and what it does not know with "not implemented"', async () => {
    expect(await ask('babafaca 00000000 00000104 00000000')).toMatch(
      new RegExp(
        `^babafaca000000000000110400000000(00){20}06640664(00){28}${Buffer.from('afdx software IOM').toString('hex')}01$`,
      ),
    );
    expect(await ask('babafaca 00000007 00000108 00000009')).toBe('babafaca000000079006110800000009');
    expect(await ask('babafaca 00000000 00000198 00000001 0000 00000001 00000000')).toBe(
      'babafaca000000009006119800000001',
    );
  });

  test('takes a request in the documented bytes', async () => {
    const session = (await ask('babafaca 00000000 00000198 00000001 0000 afd00101 00000000')).slice(32);
    const { handle } = await findPort(iom.boards.get(0), 'Q0', 'write');
    const send = `babafaca 00000000 00000198 00000002 0000 afd00130 ${session} ${handle.toString(16).padStart(4, '0')} 0000 0000 00000000 0000 0000 abcd`;
    for (let i = 0; i < 2; i++) expect(await ask(send)).toBe('babafaca0000000000001198000000023ff0000000000000');
    expect(await iom.boards.get(0).status({ names: ['Q0'], direction: 'write' })).toMatchObject([{ messages: 1 }]);
  });

  test('survives random bytes, in and out of a session', async () => {
    const board = await iom.connect(1);
    const { socket, close } = await listenUdp(() => {});
    closers.push({ close });
    const heads = [
      '',
      'babafaca00000000',
      ...['0198', '014c', '01b4'].map((code) => `babafaca000000000000${code}00000001`),
    ];
    for (const [head, tail] of fc.sample(fc.tuple(fc.constantFrom(...heads), fc.uint8Array({ maxLength: 40 })), 2000))
      socket.send(Buffer.concat([hex(head), tail]), iom.address.port, '127.0.0.1');
    for (const [operation, body] of fc.sample(
      fc.tuple(fc.integer({ min: 4, max: 0x42 }), fc.uint8Array({ maxLength: 40 })),
      1000,
    )) {
      expect((await board.link.ioctl(1, operation, body)).body.toString()).not.toContain('"internal"');
    }
    expect(await (await iom.connect(0)).configuration()).toEqual(CONFIG);
  });
});

describe('the VMap layouts of figures 3-2 to 3-4', () => {
  const refresh = {
    outputs: [
      { handle: 0x0a01, data: hex('aabbcc') },
      { handle: 0x0a02, data: hex('') },
      { handle: 0x0a03, data: hex('dd') },
    ],
    inputs: [
      { handle: 0x0b01, size: 8192 },
      { handle: 0x0b02, size: 32 },
    ],
  };
  const spec = (plus) => ({
    plus,
    outputs: refresh.outputs.map(({ handle }) => handle),
    inputs: refresh.inputs.map(({ handle }) => handle),
  });

  test.each([
    [false, '11223344 0007 03 02  00000100  0003 0000 0001  2000 0020  aabbcc dd'],
    [true, '11223344 0007 03 02  00000101  0003 0a01 0000 0a02 0001 0a03  2000 0b01 0020 0b02  aabbcc dd'],
  ])('a request (plus: %s)', (plus, bytes) => {
    expect(encodeRefresh(0x11223344, 7, plus, refresh)).toEqual(hex(bytes));
    expect(decodeRefresh(hex(bytes), spec(plus))).toEqual(refresh);
  });

  test('a reply has the sizes, then the data, then our trailer', () => {
    const message = Object.assign(new Message(), {
      handle: 0x0b02,
      bytes: hex('eeff'),
      size: 2,
      timeUs: 1,
      bus: 1,
      sn: 9,
      protocol: 17,
      src: 0x0a010101,
      dst: 0x0a010102,
      srcPort: 1,
      dstPort: 2,
    });
    expect(
      encodeRefreshResult(encodeRefresh(0x11223344, 7, false, refresh), {
        outputs: ['accepted', 'idle', 'queue-full'],
        inputs: [undefined, message],
      }),
    ).toEqual(
      hex(
        '11223344 0007 03 02 00000100  0000 0002  eeff  01 00 02  00  01 0b02 0002 000f 01 09 3ff0000000000000 0a010101 0a010102 0001 0002 ff000000',
      ),
    );
  });

  test('64 + 64 channels leave 11,508 bytes for data, and no more', () => {
    const full = { plus: false, outputs: range(64), inputs: range(64) };
    const request = (extra) =>
      encodeRefresh(1, 1, false, {
        outputs: range(64, (i) => ({ data: Buffer.alloc(i < 2 ? 5754 + i * extra : 0) })),
        inputs: range(64, () => ({ size: 0 })),
      });
    expect(decodeRefresh(request(0), full).outputs).toHaveLength(64);
    expect(() => decodeRefresh(request(1), full)).toThrow('11764');
  });
});
