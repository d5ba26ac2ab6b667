import * as v from 'valibot';
import { parseLocalAddress } from '../core/bridge/bridge.js';
import { SPEEDS_MBPS } from '../core/config/model.js';
import { parseAddress } from '../core/daqbios/address.js';
import { BUS_SELECTIONS } from '../core/frame/addresses.js';
import { FAULT_SIZES } from '../core/link/faults.js';
import type { NamedValue } from '../core/signals/codec.js';
import type { SignalValue } from '../core/signals/field.js';
import { asProperties, refuseBadMix } from '../core/support/options.js';
import { checkExpectation, type Expectation } from '../core/operations/expect/expect.js';
import { parseDestination } from '../core/operations/input-records.js';
import {
  abortSignal,
  bytes,
  callback,
  type Checked,
  flag,
  millis,
  oneOf,
  oneOrMore,
  optionsOf,
  parsed,
  probability,
  text,
  u16,
  wholeNumber,
} from './arguments.js';
import type { BridgeOptions, SimStartOptions, SimStopOptions, WatchOptions } from './bench-types.js';
import type {
  ConnectOptions,
  DisableOptions,
  EnableOptions,
  ExpectOptions,
  FaultOptions,
  MessagesOptions,
  Payload,
  PushOptions,
  RecvOptions,
  SendOptions,
} from './board-types.js';

// The checks of a board's options. Each table must name every option of its public type.

type ChecksFor<Options> = Record<keyof Options, v.GenericSchema<unknown, unknown>>;

/** An object of values by signal name, as text. It is read by hand, since a signal may have any name, even `constructor`. */
const byName = v.pipe(
  v.custom<Record<string, SignalValue>>(
    (given) =>
      typeof given === 'object' &&
      given !== null &&
      !Array.isArray(given) &&
      Object.keys(given).length > 0 &&
      Object.values(given).every((value) => ['number', 'bigint', 'boolean', 'string'].includes(typeof value)),
    'an object with a number, boolean or string for each signal',
  ),
  v.transform((given) => Object.entries(given).map(([name, value]) => namedValue(name, value))),
);

/** A number past 2^53 has lost its last digits already. In exponent form, an integer signal refuses it and a float takes it. */
function namedValue(name: string, value: SignalValue): NamedValue {
  const inexact = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return { name, value: inexact ? value.toExponential() : String(value) };
}

export const portNames = oneOrMore(text);
export const boardNumber = wholeNumber(0, 255);
const bus = oneOf(BUS_SELECTIONS);
const speed = oneOf(SPEEDS_MBPS);

const ABORTABLE = { signal: abortSignal };

export const SEND_OPTIONS = {
  to: parsed(parseDestination),
  count: wholeNumber(1),
  intervalMs: millis,
  wait: flag,
  overwrite: flag,
  timeoutMs: millis,
  onWarning: callback,
  ...ABORTABLE,
} satisfies ChecksFor<SendOptions>;

const RECV = { timeoutMs: millis, fresh: flag, maxAgeMs: millis, ...ABORTABLE } satisfies ChecksFor<RecvOptions>;
const DISABLE = { ports: portNames, vl: oneOrMore(u16), bus, ...ABORTABLE } satisfies ChecksFor<DisableOptions>;
const FAULT_PLACE = { vl: oneOrMore(u16), bus, ...ABORTABLE };
const SIM_STOP = { ports: portNames, ...ABORTABLE } satisfies ChecksFor<SimStopOptions>;

const EXPECT = {
  data: bytes,
  text,
  signal: v.union([abortSignal, oneOrMore(text)], "conditions such as ['alt>30000'], or an AbortSignal"),
  status: oneOrMore(text),
  after: oneOrMore(text),
  always: flag,
  withinMs: millis,
  maxAgeMs: millis,
  periodMs: millis,
  toleranceMs: millis,
  silent: flag,
  forMs: millis,
  baselineMs: millis,
  abortSignal,
  onWarning: callback,
} satisfies ChecksFor<ExpectOptions>;

const assignments = v.pipe(
  byName,
  v.mapItems(({ name, value }) => `${name}=${value}`),
);

/** By the name of the call, as errors give it. */
const CHECKS = {
  connect: { host: parsed(parseAddress), dev: boardNumber, ...ABORTABLE } satisfies ChecksFor<ConnectOptions>,
  send: { data: bytes, text, signals: byName, signalStatus: byName, ...SEND_OPTIONS } satisfies ChecksFor<
    Payload & SendOptions
  >,
  recv: RECV,
  messages: {
    ...RECV,
    count: wholeNumber(1),
    durationMs: millis,
    onWarning: callback,
  } satisfies ChecksFor<MessagesOptions>,
  expect: EXPECT,
  push: { enable: flag, speed, onWarning: callback, ...ABORTABLE } satisfies ChecksFor<PushOptions>,
  enable: { ...DISABLE, speed } satisfies ChecksFor<EnableOptions>,
  disable: DISABLE,
  stats: { clear: flag, ...ABORTABLE },
  status: { ports: portNames, vl: oneOrMore(u16), ...ABORTABLE },
  watch: {
    intervalMs: millis,
    count: wholeNumber(1),
    durationMs: millis,
    ...ABORTABLE,
  } satisfies ChecksFor<WatchOptions>,
  bridge: {
    listen: parsed((address) => parseLocalAddress(address, 0)),
    to: parsed(parseDestination),
    forward: parsed((address) => parseLocalAddress(address, 1)),
    onWarning: callback,
    ...ABORTABLE,
  } satisfies ChecksFor<BridgeOptions>,
  'fault.set': {
    ...FAULT_PLACE,
    seed: wholeNumber(0, 2 ** 32 - 1),
    drop: probability,
    duplicate: probability,
    delayMs: millis,
    badSn: probability,
    badChecksum: probability,
    dropFragment: probability,
    babble: flag,
    size: wholeNumber(FAULT_SIZES.min, FAULT_SIZES.max),
    badSource: flag,
    reset: flag,
    forMs: millis,
  } satisfies ChecksFor<FaultOptions>,
  'fault.clear': FAULT_PLACE,
  'fault.list': ABORTABLE,
  'sim.start': {
    ...SIM_STOP,
    set: v.union([assignments, oneOrMore(text)], "an object such as { 'AIR.alt': 'counter' }"),
    onWarning: callback,
  } satisfies ChecksFor<SimStartOptions>,
  'sim.stop': SIM_STOP,
  'sim.list': ABORTABLE,
};

export type OptionsFor<Call extends keyof typeof CHECKS> = Checked<(typeof CHECKS)[Call]>;

export const optionsFor = <Call extends keyof typeof CHECKS>(call: Call, given: unknown): OptionsFor<Call> =>
  optionsOf(call, CHECKS[call], given);

/** `signal` holds conditions or an AbortSignal. */
export function expectationOf(given: unknown): { expectation: Expectation; signal: AbortSignal | undefined } {
  const { signal, abortSignal, ...rest } = optionsFor('expect', given);
  const conditions = Array.isArray(signal) ? signal : undefined;
  const expectation = checkExpectation({ ...rest, conditions }, asProperties({ conditions: 'signal' }));
  if (Array.isArray(signal)) return { expectation, signal: abortSignal };
  refuseBadMix({ signal, abortSignal }, { excludes: { signal: ['abortSignal'] } }, asProperties());
  return { expectation, signal: signal ?? abortSignal };
}
