import { describe, expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent } from '../../../../support/analysis.js';
import { pcap } from '../../../../support/frames.js';
import { port, range, vl, xml } from '../../../../support/xml.js';

describe('crossed cables', () => {
  /** Four frames of a VL from end system 10.1.UNIT. */
  const from = (unit, id, crossed = false) =>
    sent('====', { vl: id, src: `10.1.${unit}.1` }).map(({ bytes, iface, us }) => {
      bytes[10] = unit;
      return { bytes, us, iface: crossed ? 1 - iface : iface };
    });
  const crossings = (...units) => findingsOf(recorded(units.flat()));

  test('the unit that differs from most is blamed, however many VLs it has', async () => {
    const blamed = (id) =>
      expect.stringMatching(
        `^bus-mismatch \\[${id}\\] ×8 0..24.003 #\\d+: end system 10.1.3 has bus A on eth0 and B on eth1; most units have them the other way round$`,
      );
    expect(await crossings(from(1, 1, true), from(2, 2, true), ...[3, 4, 5].map((id) => from(3, id)))).toEqual(
      [3, 4, 5].map(blamed),
    );
    expect(await crossings(from(1, 1, true), from(2, 2, true))).toEqual([]);
  });

  test('of two units, the one with bus A on the second interface is named, with the doubt', async () => {
    expect(await crossings(from(1, 1, true), from(2, 2))).toEqual([
      expect.stringMatching(
        /^bus-mismatch \[1\].*10.1.1 has bus A on eth1 and B on eth0; 10.1.2 has them the other way round, so one/,
      ),
    ]);
  });

  test('the same goes for the second file', async () => {
    const packets = [...from(1, 1), ...from(2, 2, true)].sort((a, b) => a.us - b.us);
    const files = [0, 1].map((file) => pcap(packets.filter(({ iface }) => iface === file)));
    expect(await causesOf(files)).toEqual(['bus-mismatch [2]']);
  });
});

describe('what follows from an outage', () => {
  /** 400 ms of a VL, without the copies on `bus` from `fromMs` to `toMs`. */
  const lacking = (id, gapMs, bus, fromMs, toMs, on = 'AB') =>
    sent(
      range(400 / gapMs, (i) => ({ on: i * gapMs >= fromMs && i * gapMs <= toMs ? on.replace(bus, '') : on })),
      { vl: id, gapMs },
    );
  const outage = (id = 1, fromMs = 160, toMs = 240, bus = 'B') => lacking(id, 8, bus, fromMs, toMs);
  const missingOne = (atMs, bus = 'B') => lacking(2, 20, bus, atMs, atMs);
  const causes = async (vls, config, only = /frame-missing/) =>
    (await causesOf(recorded(vls.flat()), config, { only })).filter((line) => /\[2[ \]]/.test(line));

  // The outage is known to within the slow VL's gap of 20 ms, 10 ms of jitter, and the fast VL's gap of 8 ms.
  test.for([
    [140, ''],
    [160, ' < bus-outage'],
    [240, ' < bus-outage'],
    [260, ''],
  ])("a slow VL's one missing frame at %i ms", async ([atMs, cause]) => {
    const vls = [outage(1, 184, 216), missingOne(atMs)];
    expect(await causes(vls)).toEqual([`frame-missing${cause} [2 B]`]);
  });

  test('a frame that is missing on the other bus is a matter of its own', async () => {
    expect(await causes([outage(1, 192, 216), missingOne(200, 'A')])).toEqual(['frame-missing [2 A]']);
    expect(await causes([outage(1, 192, 216, 'A'), missingOne(200, 'A')])).toEqual([
      'frame-missing < bus-outage [2 A]',
    ]);
  });

  test('the bus has not failed if another VL went on using it', async () => {
    const vls = [outage(1, 184, 216), missingOne(200)];
    expect(await causes([...vls, lacking(3, 8, 'B', 0, -1)])).toEqual(['frame-missing [2 B]']);
    // Nor does it help that this VL lost a frame at another time, or on the other bus.
    for (const other of [lacking(3, 8, 'B', 40, 40), lacking(3, 8, 'B', 320, 320), lacking(3, 8, 'A', 200, 200)])
      expect(await causes([...vls, other])).toEqual(['frame-missing [2 B]']);
  });

  test.for([
    ['is too slow to have come', sent('===', { vl: 3, gapMs: 150 })],
    ['had ended', sent('====', { vl: 3 })],
    ['had not begun', sent('====', { vl: 3, startMs: 300 })],
    ['is on the other bus alone', lacking(3, 8, 'B', 0, -1, 'A')],
  ])('a VL that %s says nothing of the bus', async ([, other]) => {
    expect(await causes([outage(1, 184, 216), missingOne(200), other])).toEqual(['frame-missing < bus-outage [2 B]']);
  });

  test('of two outages, either may be the cause', async () => {
    const twice = sent(
      range(50, (i) => ({ on: (i >= 5 && i <= 8) || (i >= 35 && i <= 38) ? 'A' : 'AB' })),
      { vl: 1 },
    );
    for (const [atMs, cause] of [
      [60, ' < bus-outage'],
      [180, ''],
      [300, ' < bus-outage'],
    ])
      expect(await causes([twice, missingOne(atMs)])).toEqual([`frame-missing${cause} [2 B]`]);
  });

  describe('on a VL that has only the failed bus', () => {
    const config = (buses = 'B') =>
      xml(
        vl({ vlid: 1, bag: 8 }, port()),
        vl(
          { vlid: 2, bag: 8, network_select: buses },
          port({ name: 'P', port_type: 'Sampling', d_size: 2, period: 8 }),
        ),
      );
    const alone = (fromMs, toMs, bus = 'B') => lacking(2, 8, bus, fromMs, toMs, bus);

    test('lost frames follow from the outage', async () => {
      expect(await causes([outage(), alone(160, 240)], config(), /frame-lost/)).toEqual([
        'frame-lost < bus-outage [2 B]',
      ]);
    });

    // The margin is twice the VL's gap of 8 ms and 10 ms of jitter.
    test.for([
      [176, ' < bus-outage'],
      [168, ''],
    ])('a port that is silent from %i ms, when the bus fails at 200', async ([fromMs, cause]) => {
      const vls = [outage(1, 200, 400), alone(fromMs, 400)];
      expect(await causes(vls, config(), /silent/)).toEqual([`port-silent${cause} [2 P]`]);
    });

    test.for([
      [224, ' < bus-outage'],
      [232, ''],
    ])('a port that is late until %i ms, when the bus is back at 200', async ([toMs, cause]) => {
      expect(await causes([outage(1, 0, 200), alone(0, toMs)], config(), /late/)).toEqual([`port-late${cause} [2 P]`]);
    });

    test('a silence after the outage, or on the other bus, is a matter of its own', async () => {
      const silent = ['port-silent [2 P]'];
      expect(await causes([outage(1, 40, 56), alone(300, 400)], config(), /silent/)).toEqual(silent);
      expect(await causes([outage(1, 200, 400), alone(200, 400, 'A')], config('A'), /silent/)).toEqual(silent);
    });
  });
});
