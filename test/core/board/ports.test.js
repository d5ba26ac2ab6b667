import { expect, test } from 'vitest';
import { createRig, outcomeOf } from '../../support/rig.js';
import { configOf, loopback, port, vl, xml } from '../../support/xml.js';

const CONFIG = xml(
  loopback(
    { bag: 4 },
    port({ name: 'Q', depth: 2 }),
    port({ name: 'S', dest_port: 1, port_type: 'Sampling', d_size: 4, period: 10 }),
  ),
  vl({ vlid: 101 }, port({ name: 'OTHER' })),
);
const states = async (rig) => (await rig.board.status({})).map(({ state }) => state);
const names = (entries) => entries.map(({ port: name, direction }) => `${direction} ${name}`);

test('ports are chosen by name and direction, and one that is named twice is listed once', async () => {
  const { board } = await createRig(CONFIG);
  expect(names(await board.ports({}))).toEqual(['write Q', 'write S', 'read Q', 'read S', 'read OTHER']);
  expect(names(await board.ports({ direction: 'write' }))).toEqual(['write Q', 'write S']);
  expect(names(await board.ports({ names: ['S', '100:2'] }))).toEqual(['write S', 'read S']);
});

test('an entry gives the size, the BAG, and the period in whole BAGs', async () => {
  const { board } = await createRig(CONFIG);
  expect(await board.ports({ direction: 'write' })).toMatchObject([
    { vl: 100, portId: 1, type: 'queuing', size: 1518 - 47, bagMs: 4, periodMs: undefined },
    { vl: 100, portId: 2, type: 'sampling', size: 4, bagMs: 4, periodMs: 8 },
  ]);
});

test('only a queuing port has a depth, and only a sampling port has freshness and an age', async () => {
  const rig = await createRig(CONFIG);
  [{ sn: 1 }, { sn: 2 }, { sn: 3 }, { sn: 4, dstPort: 1 }].forEach((fields) => rig.inject(fields));
  rig.run(2.5);
  expect(await rig.board.status({ names: ['Q', 'S'], direction: 'read' })).toMatchObject([
    { depth: 2, waiting: 2, messages: 3, overflows: 1, fresh: undefined, ageMs: undefined, tailed: false },
    { depth: undefined, waiting: 1, messages: 1, overflows: 0, fresh: true, ageMs: 2.5 },
  ]);
});

test('a port is ready while it holds something new, and only the ports asked about are named', async () => {
  const rig = await createRig(CONFIG);
  const [queuing, sampling] = [await rig.handle('Q', 'read'), await rig.handle('S', 'read')];
  expect(await rig.board.ready()).toEqual([]);
  rig.inject({ sn: 1 });
  expect(await rig.board.ready()).toEqual([queuing]);
  rig.inject({ sn: 2, dstPort: 1 });
  expect([await rig.board.ready(), await rig.board.ready([sampling])]).toEqual([[queuing, sampling], [sampling]]);
  await rig.take();
  expect(await rig.board.ready()).toEqual([]);
});

test('reading is refused only when none of the ports could receive', async () => {
  const rig = await createRig(CONFIG);
  const [off, on] = [await rig.handle('Q', 'read'), await rig.handle('S', 'read')];
  await rig.board.setEnabled({ enabled: false, ports: [off] });
  await expect(rig.board.read({ handles: [off] })).rejects.toThrow('port Q is disabled');
  for (const handles of [[off, on], []])
    expect(await (await rig.board.read({ handles })).next(1, 0)).toEqual({ items: [], lost: 0 });
  await rig.board.setEnabled({ enabled: false });
  await expect(rig.board.read({ handles: [] })).rejects.toThrow('the board is disabled');
});

test('a write port cannot be read', async () => {
  const rig = await createRig(CONFIG);
  expect(await outcomeOf(rig.board.read({ handles: [await rig.handle('Q', 'write')] }))).toBe('wrong-port');
});

test('a board says whether it is configured and enabled, and counts its VLs and ports', async () => {
  const { board } = await createRig(CONFIG);
  expect(await board.info()).toMatchObject({ configured: true, enabled: true, vls: 3, ports: 5 });
  await board.configure(configOf(CONFIG), { enable: false, speedMbps: 100 });
  expect(await board.info()).toMatchObject({ configured: true, enabled: false, vls: 3, ports: 5 });
  await board.clear();
  expect(await board.info()).toMatchObject({ configured: false, enabled: false, vls: 0, ports: 0 });
});

test('disabling a port or a VL leaves the rest of the board running', async () => {
  const rig = await createRig(CONFIG);
  await rig.board.setEnabled({ enabled: false, ports: [await rig.handle('S', 'write')] });
  await rig.board.setEnabled({ enabled: false, vls: [101] });
  expect(await states(rig)).toEqual(['running', 'port-disabled', 'running', 'running', 'vl-disabled']);
});

test.each([
  ['disabling one bus of a VL leaves the other', [[false, 'A']], 'B'],
  [
    'each bus of a VL can be disabled in turn',
    [
      [false, 'A'],
      [false, 'B'],
    ],
    'bus-disabled',
  ],
  [
    'enabling a bus of a VL brings back that bus alone',
    [
      [false, 'AB'],
      [true, 'A'],
    ],
    'A',
  ],
  ['enabling a VL brings back all of its buses', [[false, 'A'], [true]], 'AB'],
  ['enabling a bus of a disabled VL enables the VL, with the buses that it had', [[false], [true, 'B']], 'AB'],
])('%s', async (_, changes, expected) => {
  const rig = await createRig(CONFIG);
  for (const [enabled, buses] of changes) await rig.board.setEnabled({ enabled, buses, vls: [100] });
  const { state } = await rig.status('Q', 'write');
  if (state === 'running') await rig.send('Q', [1]);
  rig.run(5);
  expect(state === 'running' ? rig.sent.map(({ bus }) => bus).join('') : state).toBe(expected);
});

test('enabling a VL gives it no bus that it was not configured for', async () => {
  const rig = await createRig(xml(vl({ direction: 'write', network_select: 'B' }, port({ name: 'Q' }))));
  await rig.board.setEnabled({ enabled: true, vls: [100] });
  await rig.send('Q', [1]);
  rig.run(2);
  expect(rig.sent.map(({ bus }) => bus)).toEqual(['B']);
});

// At 10 Mbit/s, a VL of 1,000 bytes every millisecond takes 8.16 Mbit/s, so there is room for one.
const heavy = (vlid, enabled) => vl({ vlid, direction: 'write', LMax: 1000, enabled }, port({ name: `P${vlid}` }));

test('a VL that would overload the link cannot be enabled, and stays disabled', async () => {
  const rig = await createRig(xml(heavy(1), heavy(2, 'no')));
  await rig.board.setEnabled({ enabled: true, speedMbps: 10 });
  await expect(rig.board.setEnabled({ enabled: true, vls: [2] })).rejects.toMatchObject({ code: 'invalid-config' });
  await rig.board.setEnabled({ enabled: false, vls: [2] });
  expect(await states(rig)).toEqual(['running', 'vl-disabled']);
});
