import { describe, expect, test } from 'vitest';
import { HandleSource } from '../../../src/core/end-system/handles.js';
import { HandleTable } from '../../../src/core/end-system/table.js';
import { configOf, loopback, port, range, signal, vl, xml } from '../../support/xml.js';

const tableOf = (...vls) => new HandleTable(configOf(xml(...vls)), new HandleSource());
function refusal(action) {
  try {
    action();
  } catch ({ code, message, hint }) {
    return { code, message, hint };
  }
}

describe('handles', () => {
  test('they count from 1 to 65,535, and come round without a 0', () => {
    const late = new HandleSource(65_533);
    expect([new HandleSource().next(), ...range(3, () => late.next())]).toEqual([1, 65_534, 65_535, 1]);
  });

  test('one may have been reused only once more than 65,535 have been given out since', () => {
    expect([65_545, 65_546].map((issued) => new HandleSource(issued).hasReused(10))).toEqual([false, true]);
  });

  test('they go on counting across configurations, so an old one names no port', () => {
    const handles = new HandleSource();
    const [old, current] = range(2, () => new HandleTable(configOf(xml(vl({}, port()))), handles));
    expect([old.ports[0].handle, current.ports[0].handle, handles.configuredAt]).toEqual([2, 4, 2]);
    expect(refusal(() => current.port(2)).code).toBe('config-replaced');
  });
});

describe('finding ports and VLs', () => {
  const mixed = () =>
    tableOf(
      vl({ vlid: 1 }, port({ name: 'SPEED_IN', portid: 5 })),
      vl({ vlid: 2, direction: 'write' }, port({ name: 'SPEED_OUT', portid: 6 })),
    );
  const names = (ports) => ports.map(({ name }) => name);

  test('a port answers to its name, and to VLID:PORTID in any base', () => {
    const table = mixed();
    expect(['SPEED_IN', '1:5', '0x2:0x6'].flatMap((name) => names(table.find(name)))).toEqual([
      'SPEED_IN',
      'SPEED_IN',
      'SPEED_OUT',
    ]);
  });

  test('a port with no name is found once', () => {
    expect(names(tableOf(vl({}, port({ portid: 5 }))).find('100:5'))).toEqual(['100:5']);
  });

  test('a name in a loopback means both ports, unless a direction is given', () => {
    const table = tableOf(loopback({}, port({ name: 'P' })));
    const directions = (wanted) => table.find('P', wanted).map((one) => one.vl.spec.direction);
    expect([undefined, 'read', 'write'].map(directions)).toEqual([['write', 'read'], ['read'], ['write']]);
  });

  test('a slip gets the nearest name of the direction that was asked for', () => {
    const table = mixed();
    expect([undefined, 'read', 'write'].map((wanted) => refusal(() => table.find('SPEED_ON', wanted)))).toMatchObject(
      ['IN', 'IN', 'OUT'].map((end) => ({ code: 'unknown-port', hint: `did you mean SPEED_${end}?` })),
    );
  });

  test('a name that two ports of one direction share is refused with the choices', () => {
    const table = tableOf([1, 2].map((vlid) => vl({ vlid }, port({ name: 'P', portid: 7 }))));
    expect(refusal(() => table.find('P'))).toMatchObject({
      code: 'wrong-port',
      message: expect.stringContaining('1:7, 2:7'),
    });
  });

  test.each([
    ['SPEED_IN', 'write', /is a read port.*cannot send/, /use a write port/],
    ['SPEED_OUT', 'read', /is a write port.*cannot receive/, /use a read port/],
  ])('%s is refused as a %s port, by name and by handle', (name, direction, message, hint) => {
    const table = mixed();
    const [found] = table.find(name);
    const expected = { code: 'wrong-port', message: expect.stringMatching(message), hint: expect.stringMatching(hint) };
    expect(refusal(() => table.find(name, direction))).toEqual(expected);
    expect(refusal(() => table.port(found.handle, direction))).toEqual(expected);
    expect(table.port(found.handle)).toBe(found);
  });

  test('an id means each VL that has it, and an unknown one is refused', () => {
    const table = tableOf(loopback({}), vl({ vlid: 7 }));
    expect(table.findVls(100).map(({ spec }) => spec.direction)).toEqual(['write', 'read']);
    expect(refusal(() => table.findVls(8)).code).toBe('unknown-vl');
  });
});

describe('what is enabled', () => {
  test.each([
    ['nothing', {}, 'running', undefined],
    ['the port', { portOn: false }, 'port-disabled', 'afdx enable P'],
    ['the VL', { vlOn: false, portOn: false }, 'vl-disabled', 'afdx enable --vl 100'],
    ["the VL's own use of its bus", { vlBuses: 0 }, 'bus-disabled', 'afdx enable --vl 100'],
    ['the only bus of the VL', { buses: 2, portOn: false }, 'bus-disabled', 'afdx enable --bus A'],
    ['the board', { buses: 0, vlOn: false }, 'board-disabled', 'afdx enable'],
  ])('with %s disabled, a port has the state and the remedy that fit', (_, settings, state, remedy) => {
    const { buses = 3, vlBuses = 1, vlOn = true, portOn = true } = settings;
    const table = tableOf(vl({ network_select: 'A' }, port({ name: 'P' })));
    const [found] = table.ports;
    [table.buses, found.vl.buses, found.vl.enabled, found.enabled] = [buses, vlBuses, vlOn, portOn];
    const error = refusal(() => table.requireRunning(found));
    expect([table.state(found), error?.code, error?.hint]).toEqual([
      state,
      remedy && 'disabled',
      remedy && `run "${remedy}"`,
    ]);
  });

  test('the configuration shows what is enabled now, or would be after a change', () => {
    const table = tableOf(vl({ enabled: 'no' }, port(), port({ enabled: 'no' }), port({ enabled: 'no' })));
    const flags = ({ vls: [one] }) => [one, ...one.ports].map(({ enabled }) => enabled);
    table.ports[0].enabled = false;
    table.ports[1].enabled = true;
    expect(flags(table.configuration())).toEqual([false, false, true, false]);
    expect(flags(table.outline(new Set([table.vls[0], table.ports[2]])))).toEqual([true, false, true, true]);
  });

  test('an outline has no signals, and the configuration keeps them', () => {
    const table = tableOf(vl({}, port({}, signal({ name: 'X', type: 'uint32', offset: 0 }))));
    expect([table.outline(), table.configuration()].map(({ vls }) => vls[0].ports[0].signals.length)).toEqual([0, 1]);
  });
});
