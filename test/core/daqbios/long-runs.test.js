import { afterEach, beforeEach, expect, test } from 'vitest';
import { until } from '../../support/cli.js';
import { startLocalIom } from '../../support/local-iom.js';
import { hexOf } from '../../support/rig.js';
import { configOf, loopback, port, range, xml } from '../../support/xml.js';

// Each number that goes round is started just before its end.

const CONFIG = configOf(xml(range(3, (i) => loopback({ vlid: i }, port({ name: `P${i}`, depth: 99 })))));
const HANDLES_A_PUSH = 12;
const ENABLED = { enable: true, speedMbps: 100 };
let iom, board;
beforeEach(async () => {
  iom = await startLocalIom();
  board = await iom.connect(0);
});
afterEach(() => iom.close());

const handleOf = async (client, direction) => (await client.ports({ names: ['P0'], direction }))[0].handle;
const send = (client, handle, byte = 1) => client.send({ handle, data: Buffer.of(byte), waitMs: 1000 });
const sessionOf = (client) => iom.server.sessions.touch(client.link.session);

test('a stale handle is refused when its number has come round to another port, until the client looks again', async () => {
  const pusher = await iom.connect(0);
  await pusher.configure(CONFIG, ENABLED);
  const stale = await handleOf(board, 'write');
  iom.boards.get(0).handles.issued += 0xffff - HANDLES_A_PUSH - 4;
  const reused = (await pusher.configure(CONFIG, ENABLED)).find(({ handle }) => handle === stale);
  expect(reused).toMatchObject({ port: 'P1', direction: 'write' });
  await send(pusher, stale);
  await board.ports({});
  for (const use of [
    () => send(board, stale),
    () => board.sent(stale, 1, 0),
    () => board.setEnabled({ enabled: false, ports: [stale] }),
  ])
    await expect(use()).rejects.toMatchObject({ code: 'config-replaced' });
  expect(await send(board, await handleOf(board, 'write'))).toBe(1);
});

test('a tail goes on when its event number passes 32 bits', async () => {
  await board.configure(CONFIG, ENABLED);
  const [input, output] = [await handleOf(board, 'read'), await handleOf(board, 'write')];
  const feed = await board.read({ handles: [input], tail: {} });
  const pump = sessionOf(board).find(feed.id).target;
  await until(async () => (await feed.next(1, 0)) && pump.acknowledged === 1);
  pump.number = pump.acknowledged = feed.given = feed.acknowledged = 2 ** 32 - 3;
  const seen = [];
  for (const byte of range(6)) {
    await send(board, output, byte);
    seen.push(...(await feed.next(1, 20_000)).items.map(hexOf));
  }
  await feed.close(true);
  expect(seen).toEqual(range(6, (byte) => `0${byte}`));
  expect((await board.status({ names: ['P0'], direction: 'read' }))[0].waiting).toBe(0);
});

test('request ids, resource ids and tickets pass their ends', async () => {
  await board.configure(CONFIG, ENABLED);
  const [input, output] = [await handleOf(board, 'read'), await handleOf(board, 'write')];
  const session = sessionOf(board);
  session.requestId = board.link.requestId = 2 ** 32 - 3;
  session.lastResource = 0xfffe;
  Object.assign(iom.boards.get(0).running.outbox.sendCounts(output), { accepted: 2 ** 32 - 2, done: 2 ** 32 - 2 });
  for (const byte of range(4)) {
    const feed = await board.read({ handles: [input] });
    const ticket = await send(board, output, byte);
    await until(() => board.sent(output, ticket, 1000));
    expect([ticket, (await feed.next(9, 1000)).items.map(hexOf)]).toEqual([2 ** 32 - 1 + byte, [`0${byte}`]]);
    await feed.close(true);
  }
});

test('a VMap+ that only asks what is ready is told of a push', async () => {
  await board.configure(CONFIG, ENABLED);
  await board.openVmap({ plus: true, outputs: [], inputs: [0] });
  expect(await board.ready()).toEqual([]);
  await (await iom.connect(0)).configure(CONFIG, ENABLED);
  await expect(board.ready()).rejects.toMatchObject({ code: 'config-replaced' });
});
