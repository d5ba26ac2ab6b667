import { expect, test } from 'vitest';
import { createRig, hexOf, outcomeOf } from '../../../support/rig.js';
import { configOf, loopback, port, vl, xml } from '../../../support/xml.js';

const CONFIG = xml(
  loopback(
    {},
    port({ name: 'Q', depth: 2, d_size: 4 }),
    port({ name: 'S', dest_port: 1, port_type: 'Sampling', d_size: 2 }),
  ),
  vl({ vlid: 101, direction: 'write' }, port({ name: 'SAP', port_type: 'SAP', dest_port: undefined })),
);

async function withVmap() {
  const rig = await createRig(CONFIG);
  const vmap = await rig.board.openVmap({ plus: true, outputs: [0], inputs: [0] });
  const channels = (list, direction, make) =>
    Promise.all(list.map(async ([name, value]) => ({ handle: await rig.handle(name, direction), ...make(value) })));
  return {
    rig,
    vmap,
    write: async (...list) =>
      (
        await vmap.refresh({
          outputs: await channels(list, 'write', (data) => ({ data: Buffer.from(data) })),
          inputs: [],
        })
      ).outputs,
    read: async (...list) =>
      (await vmap.refresh({ outputs: [], inputs: await channels(list, 'read', (size) => ({ size })) })).inputs,
  };
}

test('each output says what became of it', async () => {
  const { rig, write } = await withVmap();
  await rig.board.setEnabled({ enabled: false, ports: [await rig.handle('S', 'write')] });
  expect(await write(['Q', []], ['Q', [1]], ['Q', [2]], ['Q', [3]], ['S', [4]])).toEqual([
    'idle',
    'accepted',
    'accepted',
    'queue-full',
    'disabled',
  ]);
  rig.run(5);
  expect((await rig.take()).map(hexOf)).toEqual(['01', '02']);
});

test.each([
  ['too-long', ['S', [1, 2, 3]]],
  ['wrong-port', ['SAP', [1]]],
])('a refresh that is refused as %s sends nothing', async (code, output) => {
  const { rig, write } = await withVmap();
  await expect(write(['Q', [1]], output)).rejects.toMatchObject({ code });
  rig.run(5);
  expect(rig.sent).toEqual([]);
});

test('an input gives nothing when it is idle, empty or disabled, and the size of a message that does not fit', async () => {
  const { rig, read } = await withVmap();
  rig.inject({ sn: 1, data: Buffer.of(1, 2, 3) });
  expect(await read(['Q', 0], ['S', 2], ['Q', 2])).toEqual([undefined, undefined, 3]);
  const ports = [await rig.handle('Q', 'read')];
  await rig.board.setEnabled({ enabled: false, ports });
  expect(await read(['Q', 3])).toEqual([undefined]);
  await rig.board.setEnabled({ enabled: true, ports });
  expect((await read(['Q', 3])).map(hexOf)).toEqual(['010203']);
});

test('a sampling value is given in every refresh, and is fresh in the first', async () => {
  const { rig, read } = await withVmap();
  rig.inject({ dstPort: 1 });
  expect([await read(['S', 2]), await read(['S', 2])]).toMatchObject([[{ fresh: true }], [{ fresh: false }]]);
});

test.each([
  [true, []],
  [false, [2]],
])('a refresh acknowledges the one before, and a close with %s leaves %j in the port', async (acknowledge, left) => {
  const { rig, vmap, read } = await withVmap();
  for (const sn of [1, 2]) rig.inject({ sn });
  expect([await read(['Q', 4]), await read(['Q', 4])]).toMatchObject([[{ sn: 1 }], [{ sn: 2 }]]);
  await vmap.close(acknowledge);
  const feed = await rig.open();
  await feed.next(9, 0);
  await feed.close(false);
  expect((await rig.take()).map(({ sn }) => sn)).toEqual(left);
});

test('a push ends a VMap', async () => {
  const { rig, read } = await withVmap();
  await rig.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
  await expect(read()).rejects.toMatchObject({ code: 'config-replaced' });
});

test('a plain VMap opens only with ports of the right direction, on an enabled board', async () => {
  const rig = await createRig(CONFIG);
  const [out, into] = [await rig.handle('Q', 'write'), await rig.handle('Q', 'read')];
  const open = (outputs, inputs) => outcomeOf(rig.board.openVmap({ plus: false, outputs, inputs }).then(() => 'open'));
  expect([await open([out], [into]), await open([into], []), await open([], [out])]).toEqual([
    'open',
    'wrong-port',
    'wrong-port',
  ]);
  await rig.board.setEnabled({ enabled: false });
  expect(await open([out], [into])).toBe('disabled');
});
