import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Clients } from '../../../src/core/bridge/clients.js';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

const read = (name) => `\0\x01${name}\0octet\0`;
const write = (name) => `\0\x02${name}\0octet\0`;
const data = (block, text) => `\0\x03\0${String.fromCharCode(block)}${text}`;
const ack = (block) => `\0\x04\0${String.fromCharCode(block)}`;
const full = (letter) => letter.repeat(512);

/** The clients A, B and C, and a unit that is asked on port 69 and answers from `port`. `take` gives what each has got. */
function bridge(port) {
  let got = {};
  const note = (who, what) => (got[who] ??= []).push(what);
  const endpoint = (number) => ({ ip: 0x0a010201, port: number });
  const clients = new Clients(endpoint(69), {
    toUnit: (bytes) => note('unit', bytes.toString('latin1')),
    toClient: (bytes, _, client) => note(client.host, bytes.toString('latin1')),
    drop: (why) => note('dropped', why),
    warn: (warning) => note('warned', warning),
  });
  const client =
    (host) =>
    (text, to = port) =>
      clients.fromClient(Buffer.from(text, 'latin1'), { host, port: 1 }, endpoint(to));
  return {
    A: client('A'),
    B: client('B'),
    C: client('C'),
    unit: (text, from = port) => clients.fromUnit(Buffer.from(text, 'latin1'), endpoint(from)),
    take() {
      const taken = got;
      got = {};
      return taken;
    },
  };
}
const WARNED = [expect.stringMatching(/^B:1 was given a message that may be meant for A:1/)];

describe.each([69, 1069])('TFTP with a unit that always answers from port %i', (port) => {
  /** A has downloaded these blocks of "a". */
  function afterDownload(...blocks) {
    const ends = bridge(port);
    ends.A(read('a'), 69);
    for (const [i, block] of blocks.entries()) {
      ends.unit(data(i + 1, block));
      ends.A(ack(i + 1));
    }
    ends.take();
    return ends;
  }

  test('a second download goes to the second client', () => {
    const { B, unit, take } = afterDownload('one');
    B(read('b'), 69);
    unit(data(1, 'two'));
    expect(take()).toEqual({ unit: [read('b')], B: [data(1, 'two')] });
  });

  test('two uploads that start at once take turns', () => {
    const { A, B, unit, take } = bridge(port);
    A(write('a'), 69);
    B(write('b'), 69);
    for (const [client, text] of [
      [A, 'one'],
      [B, 'two'],
    ]) {
      unit(ack(0));
      client(data(1, text));
      unit(ack(1));
    }
    expect(take()).toEqual({
      unit: [write('a'), data(1, 'one'), write('b'), data(1, 'two')],
      A: [ack(0), ack(1)],
      B: [ack(0), ack(1)],
    });
  });

  test('a block of the agreed size does not end the turn', () => {
    const { A, B, unit, take } = bridge(port);
    A(`${read('a')}blksize\x008\0`, 69);
    B(read('b'), 69);
    unit('\0\x06blksize\x008\0');
    A(ack(0));
    unit(data(1, '12345678'));
    A(ack(1));
    unit(data(2, ''));
    A(ack(2));
    expect(take().unit.slice(1)).toEqual([ack(0), ack(1), ack(2), read('b')]);
  });

  test.each([[['one']], [[full('a'), 'end']]])(
    'a last block that comes again is acknowledged, and not delivered (%#)',
    (blocks) => {
      const { B, unit, take } = afterDownload(...blocks);
      B(read('b'), 69);
      unit(data(blocks.length, blocks.at(-1)));
      unit(data(1, 'two'));
      vi.runAllTimers();
      expect(take()).toEqual({ unit: [read('b'), ack(blocks.length)], B: [data(1, 'two')] });
    },
  );

  test('an old last block does not pass for the next block of a new download', () => {
    const { B, unit, take } = afterDownload(full('a'), 'old');
    B(read('b'), 69);
    unit(data(1, full('b')));
    B(ack(1));
    unit(data(2, 'old'));
    unit(data(2, 'new'));
    expect(take().B).toEqual([data(1, full('b')), data(2, 'new')]);
  });

  test('a file that is just like the last is delivered once the unit has been asked again', () => {
    const { B, unit, take } = afterDownload('same');
    B(read('b'), 69);
    unit(data(1, 'same'));
    vi.runAllTimers();
    expect(take()).toEqual({ unit: [read('b'), ack(1), read('b')] });
    unit(data(1, 'same'));
    expect(take()).toEqual({ B: [data(1, 'same')] });
  });

  test.each([
    [['old'], 'old'],
    [['old', 'new'], 'new'],
  ])('when the same file is answered with %j, the client gets %s', (answers, wanted) => {
    const { B, unit, take } = afterDownload('old');
    B(read('a'), 69);
    for (const text of answers) unit(data(1, text));
    vi.runAllTimers();
    expect(take().B).toEqual([data(1, wanted)]);
  });

  test('a request that was sent twice does not answer the next', () => {
    const { A, B, unit, take } = bridge(port);
    A(read('a'), 69);
    A(read('a'), 69);
    unit(data(1, 'one'));
    A(ack(1));
    B(read('b'), 69);
    unit(data(1, 'one'), 2000);
    unit(data(1, 'two'));
    expect(take().B).toEqual([data(1, 'two')]);
  });

  test('a client that pauses loses its turn, and cannot write into the next upload', () => {
    const { A, B, unit, take } = bridge(port);
    A(write('a'), 69);
    unit(ack(0));
    A(data(1, full('a')));
    unit(ack(1));
    B(write('b'), 69);
    take();
    vi.runAllTimers();
    unit(ack(0));
    A(data(2, 'a'));
    expect(take()).toEqual({
      unit: [write('b')],
      B: [ack(0)],
      warned: WARNED,
      dropped: [expect.stringContaining('A:1 paused')],
    });
  });

  test('an answer after a request that got none comes with a warning', () => {
    const { A, B, unit, take } = bridge(port);
    A(read('a'), 69);
    B(read('b'), 69);
    vi.runAllTimers();
    unit(data(1, 'whose'));
    expect(take()).toMatchObject({ B: [data(1, 'whose')], warned: WARNED });
  });
});

test('a paused transfer on a port of its own goes on beside the next', () => {
  const { A, B, unit, take } = bridge(2001);
  A(read('a'), 69);
  unit(data(1, full('a')));
  B(read('b'), 69);
  vi.runAllTimers();
  unit(data(1, 'two'), 2002);
  A(ack(1));
  unit(data(2, 'end'));
  expect(take()).toEqual({
    unit: [read('a'), read('b'), ack(1)],
    A: [data(1, full('a')), data(2, 'end')],
    B: [data(1, 'two')],
  });
});

describe.each([69, 1161])('with answers from port %i', (port) => {
  const ber = (tag, ...parts) => String.fromCharCode(tag, parts.join('').length) + parts.join('');
  const v2c = (pdu, id, text) => ber(0x30, ber(2, '\x01'), ber(4, 'public'), ber(pdu, ber(2, id), ber(4, text)));
  const v3 = (_, id, text) => ber(0x30, ber(2, '\x03'), ber(0x30, ber(2, id)), ber(4, text));

  test.each([v2c, v3])('SNMP answers find their clients in any order, and a shared id takes turns (%#)', (message) => {
    const { A, B, C, unit, take } = bridge(port);
    A(message(0xa0, '1', 'a'), 69);
    B(message(0xa0, '2', 'b'), 69);
    C(message(0xa0, '1', 'c'), 69);
    expect(take().unit).toHaveLength(2);
    const [b, a, c] = ['2b', '1a', '1c'].map(([id, text]) => message(0xa2, id, text));
    for (const answer of [b, a, c]) unit(answer);
    expect(take()).toEqual({ unit: [message(0xa0, '1', 'c')], A: [a], B: [b], C: [c] });
  });

  test('clients of another protocol get their own answers one after the other', () => {
    const { A, B, unit, take } = bridge(port);
    A('a?', 69);
    unit('a!');
    B('b?', 69);
    unit('b!');
    expect(take()).toEqual({ unit: ['a?', 'b?'], A: ['a!'], B: ['b!'] });
  });

  test('clients of another protocol that overlap are warned of', () => {
    const { A, B, unit, take } = bridge(port);
    A('a?', 69);
    B('b?', 69);
    unit('a!');
    expect(take().warned).toEqual(WARNED);
  });
});
