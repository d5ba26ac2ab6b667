import { afterEach, describe, expect, test } from 'vitest';
import { AfdxError, connect, loadConfig, startIom } from '../../dist/library/index.js';
import { isRunning, LOOPBACK, useBench } from '../support/bench.js';
import { sleep, tool, until } from '../support/cli.js';
import { loopback, port, range, signal, xml } from '../support/xml.js';

const { scratch } = useBench();
const opened = [];
const PATIENT = { timeoutMs: 20_000 };

afterEach(async () => {
  for (const { board, iom } of opened.splice(0)) {
    await board.close();
    await iom.stop().catch(() => undefined);
  }
});

async function open(config = LOOPBACK) {
  const iom = await startIom({ configs: [config.startsWith('<') ? scratch.write('own.xml', config) : config] });
  opened.push({ iom, board: await connect({ host: iom.host }), afdx: tool({ env: { AFDX_HOST: iom.host } }) });
  return opened.at(-1);
}

const readSide = async (board, ports) =>
  (await board.status({ ports })).ports.find(({ direction }) => direction === 'read');
const codeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => (error instanceof AfdxError ? error.code : error),
  );

async function fill(board, count) {
  await Promise.all(range(count, (i) => board.send('LOG', { data: Uint8Array.of(i) })));
  await until(async () => (await readSide(board, 'LOG')).messages >= count);
}

async function drain(board) {
  const { waiting } = await readSide(board, 'LOG');
  const bytes = [];
  if (waiting > 0) for await (const { data } of board.messages('LOG', { count: waiting })) bytes.push(data[0]);
  return bytes;
}

test('a message has the fields that the command prints, with its data as bytes', async () => {
  const { board, afdx } = await open();
  expect(await board.send('ALT', { signals: { alt: 35000 } }, { wait: true })).toStrictEqual({
    port: 'ALT',
    sent: 1,
    transmitted: true,
  });
  const message = await board.recv('ALT', PATIENT);
  // 35000 as a float32, after a status byte that says "normal".
  expect(message.data).toStrictEqual(Uint8Array.from(Buffer.from('00000000030000004708b80000000000', 'hex')));
  expect(message).toMatchObject({
    port: 'ALT',
    vl: 100,
    src: '10.1.1.1',
    signals: { alt: 35000 },
    signalStatus: { alt: 'normal' },
  });
  expect(Object.keys(message).sort()).toEqual(Object.keys((await afdx.ok('recv ALT --json')).json).sort());
});

test('results are those of the commands', async () => {
  const { board, afdx } = await open();
  const json = async (line) => (await afdx.ok(`${line} --json`)).json;
  expect(await board.disable({ ports: 'ALT', vl: [200] })).toStrictEqual(await json('disable ALT --vl 200'));
  expect(await board.enable({ vl: 200, bus: 'A' })).toStrictEqual(await json('enable --vl 200 --bus A'));
  expect(await board.fault.set({ vl: 100, bus: 'B', drop: 0.5, seed: 7 })).toStrictEqual({
    faults: [{ vl: 100, bus: 'B', seed: 7, drop: 0.5 }],
  });
  expect(await board.fault.list()).toStrictEqual(await json('fault list'));
  expect([(await board.fault.clear({ bus: 'A' })).faults.length, (await board.fault.clear()).faults.length]).toEqual([
    1, 0,
  ]);
  expect(Object.keys(await board.stats())).toEqual(Object.keys(await json('stats')));
  const pushed = await board.push(await loadConfig('examples/air-data.xml'));
  expect([pushed.enabled, pushed.ports.map(({ port: name }) => name)]).toEqual([false, ['AIR', 'EVENTS']]);
  expect(await board.status()).toStrictEqual(await json('status'));
});

test('a recv that waits holds up no send, and sends that are not awaited keep their order', async () => {
  const { board } = await open();
  const waiting = board.recv('ALT', PATIENT);
  await fill(board, 200);
  expect(await drain(board)).toEqual(range(200));
  await board.send('ALT', { signals: { alt: 1 } });
  expect((await waiting).signals).toEqual({ alt: 1 });
});

test('hundreds of calls may be under way at once', async () => {
  const { board } = await open();
  expect((await Promise.all(range(700, () => board.fault.list()))).flatMap(({ faults }) => faults)).toEqual([]);
});

test('a caller may fill its array again as soon as it has called send', async () => {
  const { board } = await open();
  const data = new Uint8Array(1);
  await Promise.all(range(3, (i) => board.send('LOG', { data: data.fill(i), wait: true })));
  await until(async () => (await readSide(board, 'LOG')).waiting === 3);
  expect(await drain(board)).toEqual([0, 1, 2]);
});

describe('what a loop was not given stays in its port, and what it was given does not', () => {
  test.each([
    [
      'break',
      async (messages) => {
        for await (const { data } of messages) if (data[0] === 1) break;
      },
    ],
    [
      'throw',
      async (messages) => {
        for await (const { data } of messages) if (data[0] === 1) throw new Error('mine');
      },
    ],
    [
      'abort',
      async (messages, abort) => {
        for await (const { data } of messages) if (data[0] === 1) abort();
      },
    ],
    [
      'close',
      async (messages, _, board) => {
        await messages.next();
        await messages.next();
        await board.close();
      },
    ],
  ])('after %s', async (how, consume) => {
    const { board, iom } = await open();
    await fill(board, 5);
    const [own, controller] = [await connect({ host: iom.host }), new AbortController()];
    const failure = await consume(
      own.messages(['LOG'], { signal: controller.signal }),
      () => controller.abort(new Error('enough')),
      own,
    ).catch(({ message }) => message);
    expect([failure, await drain(board)]).toEqual([{ throw: 'mine', abort: 'enough' }[how], [2, 3, 4]]);
    await own.close();
  });
});

test('whatever waits can be aborted, rejects with the reason, and takes no later message', async () => {
  const { board } = await open();
  const controller = new AbortController();
  const { signal: abort } = controller;
  const calls = [
    ...range(12, () => board.recv('LOG', { timeoutMs: Infinity, signal: abort })),
    board.messages('LOG', { signal: abort }).next(),
    board.expect('LOG', { withinMs: 80_000, signal: abort }),
    board.expect('ALT', { signal: ['alt>0'], withinMs: 80_000, abortSignal: abort }),
    board.expect('ALT', { silent: true, forMs: 80_000, signal: abort }),
    board.expect('ALT', { periodMs: 32, forMs: 80_000, signal: abort }),
  ].map(codeOf);
  await sleep(50);
  controller.abort('stop');
  calls.push(...[board.stats({ signal: abort }), board.send('LOG', { text: 'no', signal: abort })].map(codeOf));
  expect(await Promise.all(calls)).toEqual(calls.map(() => 'stop'));
  await fill(board, 1);
  expect(await drain(board)).toEqual([0]);
});

test('an overflow shows in the next message, and fails a loop that runs to its end', async () => {
  const { board } = await open(xml(loopback({}, port({ name: 'LOG', depth: 2 }))));
  await fill(board, 5);
  expect(await board.recv('LOG')).toMatchObject({ data: Uint8Array.of(0), lost: 3 });
  await board.send('LOG', { text: 'x', count: 2 });
  await until(async () => (await readSide(board, 'LOG')).messages === 7);
  expect(await codeOf(drain(board))).toBe('messages-lost');
});

test('64-bit values are exact, and a number that may have lost digits is refused', async () => {
  const { board } = await open(
    xml(loopback({}, port({ name: 'P' }, signal({ name: 'constructor', type: 'uint64', offset: 0 })))),
  );
  await board.send('P', { signals: { constructor: 2n ** 64n - 1n } });
  expect(Object.entries((await board.recv('P', PATIENT)).signals)).toEqual([['constructor', '18446744073709551615']]);
  expect(await codeOf(board.send('P', { signals: { constructor: 2 ** 60 } }))).toBe('bad-value');
});

test('errors have the codes of the command line, and a misspelt option is never ignored', async () => {
  const { board, iom } = await open();
  const calls = {
    'unknown-port': [board.recv('ATL'), board.send('NONE', { text: '' })],
    timeout: [board.recv('LOG', { timeoutMs: 10 }), board.messages('LOG', { count: 1, durationMs: 10 }).next()],
    'too-long': [board.send('ALT', { data: new Uint8Array(17) }), board.send('LOG', { data: new Uint8Array(70_000) })],
    'unknown-board': [connect({ host: iom.host, dev: 9 })],
    'cannot-listen': [startIom({ listen: iom.host })],
    'cannot-read': [board.push('none.xml')],
    'invalid-config': [startIom({ configs: [scratch.write('bad.xml', '<a/>')] })],
    'bad-value': [
      board.send('ALT', { signals: { altitude: 1 } }),
      board.send('LOG', { data: '01' }),
      board.recv('LOG', { timeoutMs: NaN }),
      board.expect('ALT', { signal: [] }),
      board.disable({ ports: [] }),
      board.push({ vls: [] }),
    ],
    usage: [
      board.expect('ALT', { signals: ['alt>0'] }),
      board.expect('ALT', { silent: true, withinMs: 5 }),
      board.send('LOG', {}),
      board.send('ALT', { text: '', signals: { alt: 1 } }),
      board.disable(['ALT']),
      board.fault.set({ vl: 100 }),
      board.fault.set({}),
    ],
  };
  const seen = await Promise.all(Object.values(calls).map((list) => Promise.all(list.map(codeOf))));
  expect(seen).toEqual(Object.entries(calls).map(([code, list]) => list.map(() => code)));
  await expect(board.recv('LOG', { timeout: 5 })).rejects.toMatchObject({
    name: 'AfdxError',
    hint: 'did you mean timeoutMs?',
  });
});

test('an expectation that is not met is a result', async () => {
  const { board } = await open();
  await board.send('ALT', { signals: { alt: 100 } });
  await board.recv('ALT', PATIENT);
  expect(await board.expect('ALT', { signal: 'alt>30000', withinMs: 0, maxAgeMs: 80_000 })).toMatchObject({
    ok: false,
    port: 'ALT',
    expected: 'alt > 30000 within 0 ms',
    // The port repeats its value, and a repeat may come while the check starts.
    saw: expect.stringMatching(/^(\d+ messages, the last with )?alt = 100 ft, at \d+ ms$/),
  });
});

test('close ends the calls that are under way, and refuses later ones', async () => {
  const { board } = await open();
  const waiting = codeOf(board.recv('LOG', { timeoutMs: Infinity }));
  await board.close();
  expect([await waiting, await codeOf(board.stats())]).toEqual(['usage', 'usage']);
});

test('stop says what was never sent, and an IOM that was killed is an error for its boards and for stop', async () => {
  const slow = await open(xml(loopback({ bag: 128 }, port({ name: 'LOG', depth: 100 }))));
  await slow.board.send('LOG', { text: 'x', count: 100 });
  await slow.board.disable();
  expect([await codeOf(slow.iom.stop()), await isRunning(slow.iom.pid)]).toEqual(['messages-lost', false]);

  const { board, iom } = await open();
  const waiting = codeOf(board.recv('LOG', { timeoutMs: Infinity }));
  process.kill(iom.pid, 'SIGKILL');
  const gone = expect.stringMatching(/^(iom-lost|no-iom)$/);
  expect([await waiting, await codeOf(iom.stop())]).toEqual([gone, gone]);
});

describe('the order of calls', () => {
  const UNHURRIED = xml(loopback({ bag: 4 }, port({ name: 'S', port_type: 'Sampling', d_size: 4 })));
  const byte = (value) => ({ data: Uint8Array.of(value) });

  test('every value of a ramp on a sampling port reaches the bus', async () => {
    const { board } = await open(UNHURRIED);
    for (let i = 0; i < 10; i++) await board.send('S', byte(i));
    await Promise.all(range(10, (i) => board.send('S', { ...byte(10 + i), wait: i === 9 })));
    expect((await board.stats()).A.pkts_snd).toBe(20);
  });

  test('sends keep their order whichever name they give the port', async () => {
    const { board } = await open();
    await Promise.all(range(8, (i) => board.send(i % 4 === 3 ? '200:1' : 'LOG', byte(i))));
    await until(async () => (await readSide(board, 'LOG')).messages === 8);
    expect(await drain(board)).toEqual(range(8, (i) => i));
  });

  test('a check sees a stimulus that is given straight after it, through another connection too', async () => {
    const { board, iom } = await open(UNHURRIED);
    const other = await connect({ host: iom.host });
    for (let i = 0; i < 10; i++) {
      const checks = [
        board.expect('S', { silent: true, forMs: 20_000 }).then(({ ok }) => !ok),
        board.expect('S', { ...byte(i), withinMs: 20_000 }).then(({ ok }) => ok),
        board.recv('S', { fresh: true, ...PATIENT }).then(({ data }) => data[0] === i),
      ];
      await other.send('S', byte(i));
      expect(await Promise.all(checks)).toEqual([true, true, true]);
    }
    await other.close();
  });

  test('leaving a loop while it waits takes no later message', async () => {
    const { board } = await open();
    const loop = board.messages('LOG');
    const abandoned = loop.next();
    await board.stats();
    await loop.return();
    expect(await abandoned).toEqual({ done: true, value: undefined });
    await fill(board, 1);
    expect(await drain(board)).toEqual([0]);
  });

  test('a loop that was blocked until the IOM gave it up says so when it is left', async () => {
    const { board } = await open();
    await fill(board, 1);
    const loop = board.messages('LOG');
    await loop.next();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3500);
    expect(await codeOf(loop.return())).toBe('iom-lost');
  });

  test('silence for no time is refused', async () => {
    const { board } = await open();
    expect(await codeOf(board.expect('LOG', { silent: true, forMs: 0 }))).toBe('usage');
  });
});
