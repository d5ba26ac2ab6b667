// `expect` against scripted units, in virtual time. Each script's verdict is known from how it was written.
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { asFlags } from '../../../src/core/support/options.js';
import { checkExpectation, expectOnPort } from '../../../src/core/operations/expect/expect.js';
import { createRig } from '../../support/rig.js';
import { port, range, signal, vl, xml } from '../../support/xml.js';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

const X = signal({ name: 'x', type: 'uint8', offset: 0 });
const SAMPLING = { port_type: 'Sampling', d_size: 1 };
const STEP_MS = 2;
const IS_ONE = { conditions: ['x==1'] };

/** Messages from `fromMs` on, with these gaps over and over, up to `toMs`. */
function stream(x, gapsMs, fromMs, toMs) {
  const messages = [];
  for (let ms = fromMs, i = 0; ms < toMs; ms += [gapsMs].flat().at(i++ % [gapsMs].flat().length))
    messages.push({ ms, x });
  return messages;
}

/** A board whose every answer waits while `isHeld()`, as it does for a client that has been stopped. */
function heldUp(target, isHeld) {
  const wait = async () => {
    while (isHeld()) await new Promise((resolve) => setTimeout(resolve, STEP_MS));
  };
  return new Proxy(target, {
    get: (_, name) =>
      name !== 'then' &&
      (async (...args) => {
        const result = await target[name](...args);
        await wait();
        return name === 'read' ? heldUp(result, isHeld) : result;
      }),
  });
}

/**
 * Starts a check at time 0. `script` has messages `{ ms, x, buses, fields }` and actions `{ ms, act }`. With `answerMs`, the unit
 * sends x=1 that long after the stimulus. The client is held up from `held[0]` to `held[1]`.
 */
async function judge(expectation, script, { out = SAMPLING, bag = 1, link, answerMs, held = [0, 0] } = {}) {
  const rig = await createRig(
    xml(
      vl({ bag, ...link }, port({ name: 'OUT', ...out }, X)),
      vl({ vlid: 1, direction: 'write' }, port({ name: 'STIM', ...SAMPLING }, X)),
    ),
  );
  const events = script.toSorted((a, b) => a.ms - b.ms);
  const state = { nowMs: Math.min(0, events[0]?.ms ?? 0) - STEP_MS, sn: 0 };
  const board = heldUp(rig.board, () => state.nowMs >= held[0] && state.nowMs < held[1]);
  for (; !state.result && !state.error; await vi.advanceTimersByTimeAsync(STEP_MS)) {
    rig.run(STEP_MS);
    state.nowMs += STEP_MS;
    if (state.nowMs >= 0)
      state.check ??= expectOnPort(board, 'OUT', checkExpectation(expectation, asFlags()), {
        signal: new AbortController().signal,
      }).then(
        (result) => (state.result = result),
        (error) => (state.error = error),
      );
    if (answerMs !== undefined && state.stimulusMs === undefined && rig.sent.length > 0) {
      state.stimulusMs = state.nowMs;
      events.push({ ms: state.nowMs + answerMs, x: 1 });
      events.sort((a, b) => a.ms - b.ms);
    }
    while (events[0]?.ms <= state.nowMs) {
      const { act, x, buses = 'AB', fields } = events.shift();
      if (act) await act(rig);
      else state.sn = (state.sn % 255) + 1;
      for (const bus of act ? '' : buses) rig.inject({ sn: state.sn, bus, data: Buffer.of(x), ...fields });
    }
  }
  if (state.error) throw state.error;
  return { ...state.result, left: (await rig.status('OUT', 'read')).waiting };
}

const verdicts = (rows) =>
  test.each(rows)('%s', async (_, ok, saw, ...scene) => {
    expect(await judge(...scene)).toMatchObject({ ok, saw: expect.stringMatching(saw) });
  });

const switchBoard = (ms, enabled) => ({ ms, act: (rig) => rig.board.setEnabled({ enabled }) });

describe('a reaction', () => {
  const AFTER = { ...IS_ONE, after: 'STIM.x=1', withinMs: 500 };
  const slow = { out: { ...SAMPLING, period: 4000 } };
  const queue = { out: { depth: 100 } };
  verdicts([
    [
      'passes at once when the last sample did not match',
      true,
      /^x = 1 after 2\d(\.\d+)? ms$/,
      AFTER,
      [{ ms: -10, x: 0 }],
      { answerMs: 20 },
    ],
    ['fails when it is late', false, /only after 70\d/, AFTER, [{ ms: -10, x: 0 }], { answerMs: 700 }],
    [
      'fails on a stuck output with no earlier sample',
      false,
      /already/,
      { ...AFTER, withinMs: 5000 },
      stream(1, 4000, 3000, 20_000),
      slow,
    ],
    [
      'the same where no period is stated',
      false,
      /already/,
      { ...AFTER, withinMs: 5000 },
      stream(1, 4000, 3000, 20_000),
      {},
    ],
    [
      'does not trust a sample from before the board was disabled',
      false,
      /already/,
      AFTER,
      [{ ms: -900, x: 0 }, switchBoard(-800, false), switchBoard(-20, true), ...stream(1, 4000, 300, 9000)],
      slow,
    ],
    [
      'waits for the first sample, and then passes',
      true,
      /^x = 1 after/,
      AFTER,
      [{ ms: 3000, x: 0 }],
      { ...slow, answerMs: 20 },
    ],
    ['passes a port that only the stimulus wakes', true, /no match in the 1000 ms before/, AFTER, [], { answerMs: 20 }],
    [
      'fails on a stuck output whose unit is still starting',
      false,
      /already/,
      { ...AFTER, withinMs: 2000 },
      stream(1, 32, 1200, 5000),
      { out: { ...SAMPLING, period: 32 } },
    ],
    ['fails on a heartbeat in a queue', false, /already/, AFTER, stream(1, 100, 50, 4000), queue],
    [
      'fails on a slow heartbeat whose earlier beats are still queued',
      false,
      /already/,
      AFTER,
      stream(1, 3000, -4800, 9000),
      queue,
    ],
    [
      'fails on any heartbeat if there is no condition',
      false,
      /already/,
      { after: 'STIM.x=1' },
      stream(0, 100, 50, 4000),
      {},
    ],
    [
      'passes among other queued messages, and after an earlier answer',
      true,
      /^x = 1 after/,
      AFTER,
      [{ ms: -50, x: 1 }, ...stream(0, 100, 0, 4000)],
      { ...queue, answerMs: 20 },
    ],
    [
      'with a baseline, fails on a value that toggles by itself',
      false,
      /already/,
      { ...AFTER, baselineMs: 600 },
      [...stream(0, 400, -10, 3000), ...stream(1, 400, 190, 3000)],
      {},
    ],
    [
      'with no baseline, does not wait',
      true,
      /^x = 1 after [\d.]+ ms$/,
      { ...AFTER, baselineMs: 0 },
      [],
      { ...queue, answerMs: 20 },
    ],
  ]);
});

describe('a period of 50 ms on BAG 32', () => {
  const PERIOD = { periodMs: 50, forMs: 1500 };
  const unit = { out: { ...SAMPLING, period: 50 }, bag: 32 };
  // Each message takes the first slot after its time.
  const slotted = (periodMs) => range(40, (i) => ({ ms: 32 * Math.ceil((i * periodMs + 1) / 32), x: 1 }));
  const onB = (messages, fromMs, toMs) =>
    messages.map((one) => (one.ms > fromMs && one.ms < toMs ? { ...one, buses: 'B' } : one));
  const lost = (messages, ...at) => messages.map((one, i) => (at.includes(i) ? { ...one, buses: '' } : one));
  const ALWAYS = { ...IS_ONE, always: true, forMs: 1500 };
  verdicts([
    ['passes with gaps of 32 and 64 ms', true, /32 to 64 ms.*BAG 32/, PERIOD, slotted(50), unit],
    ['passes with even gaps', true, /50 to 50 ms, mean 50 ms$/, PERIOD, stream(1, 50, 10, 2000), unit],
    ['fails with 64 ms throughout', false, /outside/, PERIOD, stream(1, 64, 10, 2000), unit],
    ['so it does in a short window', false, /all outside/, { ...PERIOD, forMs: 250 }, stream(1, 64, 10, 2000), unit],
    ['tells 64 ms from 62', false, /outside/, { periodMs: 62, toleranceMs: 0.5 }, stream(1, 64, 10, 2000), unit],
    ['passes 62 ms in the same slots', true, /32 to 64/, { periodMs: 62, toleranceMs: 0.5 }, slotted(62), unit],
    ['fails with 32 ms throughout', false, /outside/, PERIOD, stream(1, 32, 10, 2000), unit],
    ['fails with a period of 58 ms in the same slots', false, /outside/, PERIOD, slotted(58), unit],
    ['fails with a missing message', false, /1 outside/, PERIOD, lost(slotted(50), 9), unit],
    [
      'fails with gaps that no slot explains',
      false,
      /outside/,
      { ...PERIOD, toleranceMs: 2 },
      stream(1, [44, 56], 10, 2000),
      unit,
    ],
    ['passes --always while one bus is down', true, /dropped 1 frame/, ALWAYS, onB(slotted(50), 500, 1000), unit],
    ['so does a queue', true, /dropped 1 frame/, ALWAYS, onB(slotted(50), 500, 1000), { out: { depth: 100 } }],
    ['fails --always if both buses lose frames', false, /may be missing/, ALWAYS, lost(slotted(50), 9, 10), unit],
    ['or a single one, which no check drops', false, /skipped an SN/, ALWAYS, lost(slotted(50), 9), unit],
    [
      'fails --always if the last frame is dropped on both',
      false,
      /may be missing/,
      ALWAYS,
      [...stream(1, 50, 10, 1450), { ms: 1460, x: 0, fields: { srcMac: 'ff0000010120' } }],
      { out: { depth: 100 } },
    ],
  ]);
});

describe('--always on a port that states no period', () => {
  const ALWAYS = { ...IS_ONE, always: true, forMs: 2000 };
  verdicts([
    ['passes a unit that goes on', true, /^40 messages/, ALWAYS, stream(1, 50, 10, 3000), {}],
    ['fails a unit that dies', false, /none came for 1740 ms/, ALWAYS, stream(1, 50, 10, 300), {}],
    ['fails one that dies after a single message', false, /none came for 1990 ms/, ALWAYS, stream(1, 50, -90, 20), {}],
    [
      'fails one that pauses',
      false,
      /none came for 840 ms/,
      ALWAYS,
      [...stream(1, 50, 10, 300), ...stream(1, 50, 1100, 3000)],
      {},
    ],
    ['fails a queued heartbeat that dies', false, /none came/, ALWAYS, stream(1, 100, 10, 500), { out: {} }],
    [
      'fails one that pauses and then dies',
      false,
      /none came for 1020 ms/,
      ALWAYS,
      [...stream(1, 20, 10, 100), ...stream(1, 20, 900, 1000)],
      {},
    ],
    [
      'fails a heartbeat whose earlier beats wait in the queue',
      false,
      /none came/,
      ALWAYS,
      stream(1, 300, -1000, 300),
      { out: { depth: 100 } },
    ],
    ['passes irregular events', true, /^3 messages/, ALWAYS, stream(1, [590, 50], 10, 700), { out: {} }],
    ['passes a slow unit', true, /^1 message/, ALWAYS, stream(1, 1900, -1500, 5000), {}],
    ['passes one queued event', true, /^1 message/, ALWAYS, [{ ms: 10, x: 1 }], { out: {} }],
    ['passes bursts', true, /^15 messages/, ALWAYS, stream(1, [20, 20, 20, 20, 700], 10, 3000), { out: {} }],
    [
      'passes any silence up to --max-age',
      true,
      /^6 messages/,
      { ...ALWAYS, maxAgeMs: 2000 },
      stream(1, 50, 10, 300),
      {},
    ],
  ]);
});

describe('with no redundancy management, two copies are one beat', () => {
  const link = { RM_en: 'no' };
  const queue = { link, out: { depth: 100 } };
  const ALWAYS = { ...IS_ONE, always: true, forMs: 2000 };
  const twin = (sn, ms, x) => ({ ms, act: (rig) => rig.inject({ sn, bus: 'B', data: Buffer.of(x) }) });
  const skewed = range(250, (i) => [{ ms: 8 * i + 2, x: 1, buses: 'A' }, twin(i + 1, 8 * i + 14, 1)]).flat();
  verdicts([
    ['a period passes', true, /32 to 32 ms/, { periodMs: 32 }, stream(1, 32, 10, 2000), { link }],
    [
      'so it does when the window opens between two copies',
      true,
      /60 to 60 ms/,
      { periodMs: 60 },
      range(30, (i) => [{ ms: 60 * i - 20, x: 1, buses: 'A' }, twin(i + 1, 60 * i + 20, 1)]).flat(),
      { link },
    ],
    ['a unit that dies fails', false, /none came/, ALWAYS, stream(1, 50, 10, 500), queue],
    ['a slow one passes', true, /^2 messages/, { ...ALWAYS, forMs: 750 }, stream(1, 400, 10, 900), { link }],
    ['late copies are no loss', true, /^250 messages/, ALWAYS, skewed, { link }],
    [
      'so they are on a bus that is not read',
      true,
      /^250 messages/,
      { ...ALWAYS, forMs: 1999 },
      skewed,
      { link: { network_select: 'A' } },
    ],
    [
      'a late copy is no reaction',
      false,
      /no message/,
      { ...IS_ONE, after: 'STIM.x=1' },
      [{ ms: -60, x: 1, buses: 'A' }, { ms: -10, x: 0, buses: 'A' }, twin(1, 30, 1)],
      { link },
    ],
    ['a wrong copy fails', false, /x = 0/, ALWAYS, [{ ms: 10, x: 1, buses: 'A' }, twin(1, 12, 0)], queue],
    ['a heartbeat fails', false, /already/, { ...IS_ONE, after: 'STIM.x=1' }, stream(1, 1500, -1700, 9000), queue],
  ]);
});

describe('the default windows of a port with a period of 3 s', () => {
  const slow = { out: { ...SAMPLING, period: 3000 } };
  const alive = stream(1, 3000, -100, 20_000);
  verdicts([
    ['wait for its next message', true, /x = 1/, IS_ONE, alive, slow],
    ['do not take its gap for silence', false, /^1 message/, { silent: true }, alive, slow],
    ['pass --always', true, /^5 messages/, { ...IS_ONE, always: true }, alive, slow],
    ['fail --always if it dies', false, /none came/, { ...IS_ONE, always: true }, alive.slice(0, 2), slow],
  ]);
});

describe('a client that is held up', () => {
  const queue = { out: { depth: 4 } };
  const tooLong = { x: 0, fields: { data: Buffer.alloc(1400) } };
  const SCENES = [
    [
      true,
      { ...IS_ONE, withinMs: 500 },
      [...stream(0, 20, 10, 480), { ms: 490, x: 1 }, ...stream(0, 20, 510, 1200)],
      {},
    ],
    [true, { ...IS_ONE, withinMs: 500 }, [...stream(0, 20, 10, 480), { ms: 490, x: 1 }], queue],
    [
      false,
      { ...IS_ONE, withinMs: 500 },
      [
        { ms: 100, x: 0 },
        { ms: 510, x: 1 },
      ],
      {},
    ],
    [true, { silent: true, forMs: 500 }, [{ ms: 510, x: 1 }], queue],
    [true, { silent: true, forMs: 500 }, [{ ms: 510, ...tooLong }, switchBoard(600, false)], {}],
    [false, { silent: true, forMs: 500 }, [{ ms: 490, x: 1 }], {}],
    [true, { periodMs: 20, forMs: 500 }, stream(1, 20, 10, 500), queue],
    [
      true,
      { ...IS_ONE, always: true, forMs: 500 },
      [...stream(1, 20, 10, 500), { ms: 510, x: 0 }, { ms: 520, ...tooLong }],
      queue,
    ],
    [false, { ...IS_ONE, always: true, forMs: 500 }, [...stream(1, 20, 10, 480), { ms: 496, x: 0 }], {}],
    [true, { ...IS_ONE, after: 'STIM.x=1', withinMs: 500 }, [{ ms: -10, x: 0 }], { answerMs: 480 }],
  ];

  test.each(SCENES)(
    'gets the verdict %s on %j, whenever that is and for however long',
    async (ok, expectation, script, options) => {
      const holds = fc.tuple(fc.integer({ min: 4, max: 520 }), fc.integer({ min: 0, max: 1500 }));
      await fc.assert(
        fc.asyncProperty(holds, async ([fromMs, ms]) => {
          expect(await judge(expectation, script, { ...options, held: [fromMs, fromMs + ms] })).toMatchObject({ ok });
        }),
        { numRuns: 8, examples: [[[4, 0]], [[100, 1500]]] },
      );
    },
  );

  test('leaves a message from after its window in the queue', async () => {
    const script = [
      { ms: 100, x: 0 },
      { ms: 600, x: 1 },
    ];
    expect(await judge({ ...IS_ONE, withinMs: 500 }, script, { ...queue, held: [50, 900] })).toMatchObject({
      ok: false,
      messages: 1,
      left: 1,
    });
  });

  test('still fails for messages that had overflowed before it started', async () => {
    const script = [...stream(0, 10, -100, -40), ...stream(0, 20, 10, 300), { ms: 400, x: 1 }];
    expect(await judge(IS_ONE, script, { ...queue, held: [4, 900] })).toMatchObject({ ok: false, lost: 2 });
  });
});
