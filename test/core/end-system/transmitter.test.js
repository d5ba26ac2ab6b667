import { describe, expect, test } from 'vitest';
import { Transmitter } from '../../../src/core/end-system/transmitter.js';

const TO = { src: 0x0a010101, dst: 0x0a000002, srcPort: 2000, dstPort: 3000, echoType: -1 };

/** A transmitter in virtual time. `handOver` says when each frame had gone. VLs and ports are known by their handles. */
function bench(handOver = (bus, nowUs) => nowUs) {
  let [nowUs, tickets] = [0, 0];
  const [frames, done, missed] = [[], [], []];
  const transmitter = new Transmitter(0x03000000, {
    frame({ id }, bus, bytes, length, dueUs) {
      frames.push({ us: nowUs, vl: id, bus, dueUs, byte: bytes[42] });
      return handOver(bus, nowUs);
    },
    done: (...args) => done.push(args),
    missed: (...args) => missed.push(args),
  });
  const apply = (order) => transmitter.apply(order, nowUs);
  const tx = {
    transmitter,
    frames,
    done,
    missed,
    apply,
    setVl: (handle, buses, phaseUs = 0) => apply({ op: 'set-vl', handle, buses, phaseUs }),
    setPort: (handle, enabled) => apply({ op: 'set-port', handle, enabled }),
    addVl(handle, { buses = 1, phaseUs = 0, ...spec } = {}) {
      apply({
        op: 'add-vl',
        vl: { handle, id: handle, lmax: 1518, bagUs: 1000, subVls: 1, toleranceUs: 400, ...spec },
      });
      tx.setVl(handle, buses, phaseUs);
    },
    addPort: (handle, spec) =>
      apply({ op: 'add-port', port: { handle, vlHandle: 1, subVl: 1, sampling: false, periodUs: 0, to: TO, ...spec } }),
    write: (handle, byte, size = 1) =>
      apply({ op: 'write', handle, ticket: ++tickets, data: Buffer.alloc(size, byte) }),
    /** Sends what is due before `endUs`. */
    runTo(endUs) {
      for (let polls = 0; Math.max(nowUs, transmitter.dueUs) < endUs; polls++) {
        if (polls > 1000) throw new Error('the transmitter never rests');
        nowUs = Math.max(nowUs, transmitter.dueUs);
        transmitter.poll(nowUs);
      }
      nowUs = endUs;
    },
    stallTo: (us) => (nowUs = us),
    /** Each frame as "milliseconds:first byte". */
    timeline: () => frames.map(({ us, byte }) => `${us / 1000}:${byte}`).join(' '),
  };
  return tx;
}

/** VL 1, with a port for each spec, from handle 10 on. */
function oneVl(spec, ports = [{}], handOver = undefined) {
  const tx = bench(handOver);
  tx.addVl(1, spec);
  ports.forEach((port, i) => tx.addPort(10 + i, port));
  return tx;
}
const periodic = (ms) => ({ sampling: true, periodUs: ms * 1000 });
/** At an LMax of 103, each fragment holds 64 bytes, so a message of 150 takes three. */
const SMALL = { lmax: 103 };

describe('orders', () => {
  test('a clear drops what is queued, and later orders for the old handles do nothing', () => {
    const tx = oneVl();
    tx.write(10, 1);
    tx.apply({ op: 'clear' });
    tx.setVl(1, 3);
    tx.addPort(11);
    for (const handle of [10, 11]) tx.write(handle, 2);
    expect(tx.transmitter.dueUs).toBe(Infinity);
  });

  test('a poll before the slot sends nothing, and loses nothing', () => {
    const tx = oneVl({ phaseUs: 500 });
    tx.write(10, 1);
    tx.transmitter.poll(499);
    expect([tx.frames, tx.transmitter.dueUs]).toEqual([[], 500]);
  });

  test('a VL that is moved sends in its new slots only', () => {
    const tx = oneVl({ phaseUs: 250 });
    for (const byte of [1, 2]) tx.write(10, byte);
    tx.setVl(1, 1, 750);
    tx.runTo(5000);
    expect(tx.frames.map(({ us, dueUs }) => [us, dueUs])).toEqual([
      [750, 750],
      [1750, 1750],
    ]);
  });

  test('a frame that is late was due in the slot after the move, and not the one before', () => {
    const tx = oneVl({ phaseUs: 250 });
    tx.write(10, 1);
    tx.setVl(1, 1, 750);
    tx.stallTo(900);
    tx.runTo(5000);
    expect(tx.frames).toMatchObject([{ us: 900, dueUs: 750 }]);
  });
});

describe('the link rate', () => {
  /** Three VLs in one slot, each with a frame of 1230 bytes, which is 10,000 bits on the wire. */
  function crowded(speedMbps, buses) {
    const tx = bench();
    tx.apply({ op: 'speed', speedMbps });
    for (const handle of [1, 2, 3]) {
      tx.addVl(handle, { buses });
      tx.addPort(10 + handle, { vlHandle: handle });
      tx.write(10 + handle, 1, 1230 - 47);
    }
    return tx;
  }

  test.each([
    [100, 1, [0, 0, 0]],
    [10, 1, [0, 750, 1750]],
    [10, 2, [0, 750, 1750]],
  ])('at %d Mbit/s on bus mask %d, frames are handed over at most 250 µs ahead of the wire', (speed, buses, times) => {
    const tx = crowded(speed, buses);
    tx.runTo(5000);
    expect(tx.frames.map(({ us }) => us)).toEqual(times);
  });

  test('a poll sends nothing while the wire is busy', () => {
    const tx = crowded(10, 1);
    for (const us of [0, 749]) tx.transmitter.poll(us);
    expect(tx.frames).toHaveLength(1);
  });
});

describe('reports', () => {
  test('a message is done once, when its last fragment has gone, and is timed by its first copy', () => {
    const tx = oneVl({ ...SMALL, buses: 3 }, [{}], (bus, nowUs) => nowUs + 10 + bus);
    tx.write(10, 1, 150);
    tx.runTo(9000);
    expect(tx.done).toEqual([[10, 1, 2010]]);
  });

  test.each([0, 1])('a message has left even if bus %d would not take it', (refusing) => {
    const tx = oneVl({ buses: 3 }, [{}], (bus, nowUs) => (bus === refusing ? NaN : nowUs + 10));
    tx.write(10, 1);
    tx.runTo(1000);
    expect(tx.done).toEqual([[10, 1, 10]]);
  });

  test('a message has failed if any fragment left on no bus', () => {
    const tx = oneVl(SMALL, [{}], (bus, nowUs) => (nowUs === 1000 ? NaN : nowUs));
    tx.write(10, 1, 150);
    tx.runTo(9000);
    expect(tx.done).toEqual([[10, 1, NaN]]);
  });

  test('a sampling value is reported once however often it repeats, and a failure does not taint the next', () => {
    const tx = oneVl({}, [periodic(2)], (bus, nowUs) => (nowUs === 0 ? NaN : nowUs));
    tx.write(10, 1);
    tx.runTo(3000);
    tx.write(10, 2);
    tx.runTo(9000);
    expect(tx.done).toEqual([
      [10, 1, NaN],
      [10, 2, 4000],
    ]);
  });

  test('missed periods are reported with their buses, and only when there are some', () => {
    const tx = oneVl({ buses: 2 }, [periodic(2)]);
    tx.write(10, 1);
    tx.runTo(3000);
    tx.stallTo(8500);
    tx.runTo(13_000);
    expect(tx.missed).toEqual([[2, 2]]);
  });
});

describe('shaping', () => {
  test('a slow hand-over holds back the next frame', () => {
    const tx = oneVl({}, [{}], (bus, nowUs) => nowUs + (nowUs === 0 ? 700 : 0));
    for (const byte of [1, 2]) tx.write(10, byte);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('0:1 1.3:2');
  });

  test('a later write does not put off a frame that is overdue', () => {
    const tx = oneVl();
    tx.write(10, 1);
    tx.stallTo(100);
    tx.write(10, 2);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('0.1:1 1:2');
  });

  test('sub-VLs take turns in rising order', () => {
    const tx = oneVl({ subVls: 3 }, [{ subVl: 1 }, { subVl: 2 }, { subVl: 3 }]);
    for (const byte of [3, 2, 1, 1, 3]) tx.write(9 + byte, byte);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('0:1 1:2 2:3 3:1 4:3');
  });

  test('periodic ports keep their own periods', () => {
    const tx = oneVl({}, [periodic(3), periodic(6)]);
    tx.write(10, 1);
    tx.runTo(1000);
    tx.write(11, 2);
    tx.runTo(10_000);
    expect([tx.timeline(), tx.missed]).toEqual(['0:1 1:2 3:1 6:1 7:2 9:1', []]);
  });

  test('after a stall, periodic ports go in the order that they became due', () => {
    const tx = oneVl({}, [periodic(20), periodic(16)]);
    for (const byte of [1, 2]) tx.write(9 + byte, byte);
    tx.runTo(5000);
    tx.stallTo(21_000);
    tx.runTo(25_000);
    expect(tx.timeline()).toBe('0:1 1:2 21:2 22:1');
  });
});

describe('pauses', () => {
  test('a paused VL sends nothing, and goes on in its next slot', () => {
    const tx = oneVl();
    tx.write(10, 1);
    tx.setVl(1, 0);
    tx.runTo(2500);
    tx.setVl(1, 1);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('3:1');
  });

  test('a write to a paused VL wakes no period', () => {
    const tx = oneVl({}, [periodic(4)]);
    tx.write(10, 1);
    tx.runTo(1000);
    tx.setVl(1, 0);
    tx.runTo(9000);
    tx.write(10, 2);
    tx.setVl(1, 1);
    tx.runTo(13_000);
    expect([tx.timeline(), tx.missed]).toEqual(['0:1 12:2', []]);
  });

  test.each([
    ['enabling a port that is enabled', true, '0:1 9:1', [[1, 1]]],
    ['disabling a port', false, '0:1', []],
  ])('%s does not restart its period', (_, enabled, timeline, missed) => {
    const tx = oneVl({}, [periodic(4)]);
    tx.write(10, 1);
    tx.runTo(1000);
    tx.stallTo(9000);
    tx.setPort(10, enabled);
    tx.runTo(11_000);
    expect([tx.timeline(), tx.missed]).toEqual([timeline, missed]);
  });

  test('held messages go first and in order, but behind one that is half sent', () => {
    const tx = oneVl({ ...SMALL, subVls: 2 }, [{ subVl: 2 }, { subVl: 2 }]);
    for (const byte of [1, 2]) tx.write(10, byte);
    tx.write(11, 3, 150);
    tx.write(11, 4);
    tx.setPort(10, false);
    tx.runTo(500);
    tx.setPort(10, true);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('0:3 1:3 2:3 3:1 4:2 5:4');
  });

  test('held messages go ahead of one that has not begun', () => {
    const tx = oneVl({}, [{}, {}]);
    tx.write(10, 1);
    for (const byte of [2, 3]) tx.write(11, byte);
    tx.setPort(10, false);
    tx.runTo(500);
    tx.setPort(10, true);
    tx.runTo(9000);
    expect(tx.timeline()).toBe('0:2 1:1 2:3');
  });
});
