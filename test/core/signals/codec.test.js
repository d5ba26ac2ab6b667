import { expect, test } from 'vitest';
import { applyPatch, buildPatch, readSignal } from '../../../src/core/signals/codec.js';
import { signalCondition } from '../../../src/core/operations/expect/conditions.js';
import { hex } from '../../support/frames.js';

const portOf = (...signals) => ({
  name: 'P',
  port: 'P',
  signals: signals.map((values) => ({ name: 's', offset: 0, ...values })),
});
const set = (port, values, last = hex(''), statuses = {}) => {
  const pairs = (object) => Object.entries(object).map(([name, value]) => ({ name, value }));
  return Buffer.from(applyPatch(last, buildPatch(port, pairs(values), pairs(statuses))));
};

test.each([
  [{ type: 'int8' }, '-128', '80', -128],
  [{ type: 'uint24' }, '0xfffffe', 'fffffe', 16777214],
  [{ type: 'int32' }, '-2', 'fffffffe', -2],
  [{ type: 'uint64' }, '18446744073709551615', 'ffffffffffffffff', 18446744073709551615n],
  [{ type: 'int64' }, '-9007199254740993', 'ffdfffffffffffff', -9007199254740993n],
  [{ type: 'int16', scale: 0.1, bias: -40 }, '-39.7', '0003', -39.7],
  [{ type: 'float32' }, '0.1', '3dcccccd', 0.1],
  [{ type: 'float32' }, '-Infinity', 'ff800000', -Infinity],
  [{ type: 'float64' }, 'NaN', '7ff8000000000000', NaN],
  [{ type: 'bool', bit: 9 }, 'true', '00000200', true],
  [{ type: 'string', size: 4 }, 'é', '0002c3a90000', 'é'],
  [{ type: 'opaque', size: 2 }, 'AB:cd', 'abcd', 'abcd'],
])('%j writes %s as %s', (values, text, bytes, value) => {
  const port = portOf(values);
  expect([set(port, { s: text }).toString('hex'), readSignal(port.signals[0], hex(bytes)).value]).toEqual([
    bytes,
    value,
  ]);
});

test.each([
  [{ type: 'int8' }, '128', 'out of range'],
  [{ type: 'uint8' }, '-1', 'out of range'],
  [{ type: 'uint8', scale: 0.5 }, '128', 'out of range'],
  [{ type: 'uint64' }, '18446744073709551616', 'out of range'],
  [{ type: 'int32' }, '1.5', 'not an exact whole number'],
  [{ type: 'int32' }, 'NaN', 'out of range'],
  [{ type: 'float32' }, '1e39', 'out of range'],
  [{ type: 'float32' }, '', 'not a number'],
  [{ type: 'string', size: 2 }, 'abc', 'has 3 bytes'],
])('%j refuses %s', (values, text, cause) => {
  expect(() => set(portOf(values), { s: text })).toThrow(cause);
});

test('only the named fields change, and they become normal', () => {
  const port = portOf(
    { name: 'a', type: 'bool', bit: 0, status: 4 },
    { name: 'b', type: 'uint8', offset: 6, status: 5 },
  );
  expect(set(port, { a: 'false' }, hex('ffffffff 30 30 77 88'))).toEqual(hex('fffffffe 03 30 77 88'));
  expect(set(port, { b: '1' }, hex(''), { b: 'functional-test' })).toEqual(hex('00000000 00 0c 01'));
});

test('a short payload or an impossible length reads as invalid, not as a value', () => {
  expect(readSignal(portOf({ type: 'int16' }).signals[0], hex('01'))).toEqual({ status: 'invalid' });
  expect(readSignal(portOf({ type: 'string', size: 1 }).signals[0], hex('000241'))).toEqual({ status: 'invalid' });
});

test.each([
  ['s>=5', '0503', true],
  ['s > 5', '0503', false],
  ['s==5', '050c', true],
  ['s!=4', '0503', true],
  ['s<5.5', '0503', true],
  ['s==5', '0500', false],
  ['s!=4', '0530', false],
  ['s==5', '05ff', false],
  ['s==5', '05', false],
])('%s on %s is %s', (expression, bytes, holds) => {
  expect(signalCondition(portOf({ type: 'uint8', status: 1 }), expression).holds(hex(bytes))).toBe(holds);
});

test('NaN meets only a test for NaN, and 64-bit values compare exactly', () => {
  const holds = (type, expression, bytes) => signalCondition(portOf({ type }), expression).holds(hex(bytes));
  expect(['s>0', 's!=0', 's==NaN', 's!=NaN'].map((expression) => holds('float32', expression, '7fc00000'))).toEqual([
    false,
    false,
    true,
    false,
  ]);
  expect(
    ['s==9007199254740992', 's>9007199254740992'].map((expression) => holds('uint64', expression, '0020000000000001')),
  ).toEqual([false, true]);
});

test('every step of a scale with a bias reads as its decimal', () => {
  const { signals } = portOf({ type: 'uint16', scale: 0.1, bias: -40 });
  const raws = Array.from({ length: 65_536 }, (_, raw) => raw);
  const read = (raw) => readSignal(signals[0], Buffer.of(raw >> 8, raw & 255)).value;
  expect(raws.filter((raw) => !Object.is(read(raw), Number(`${raw - 400}e-1`)))).toEqual([]);
});

test('a scaled 64-bit count keeps its last step', () => {
  const port = portOf({ type: 'uint64', scale: 1e-6 });
  expect(readSignal(port.signals[0], hex('00060a24181e4001')).value).toBeCloseTo(1_700_000_000.000001, 6);
});

test.each([
  [
    { scale: 0.1, bias: -40 },
    '0.3',
    ['==0.3', '>=0.3', '<=0.3', '==0.34', '>0.26', '<0.34'],
    ['>0.3', '<0.3', '!=0.3', '>=0.34', '==0.4'],
  ],
  [
    { scale: 180 / 2 ** 31 },
    '48.8566',
    ['==48.8566', '>=48.8566', '<=48.8566'],
    ['>48.8566', '<48.8566', '==48.8567', '==999'],
  ],
  [{ scale: 0.25 }, '0.25', ['>0.2', '<0.3'], ['>=0.3', '<=0.2']],
  [{ scale: 64 }, '35008', ['==35000', '>35000'], ['>=35030']],
])('with %j, %s equals the step that it is sent as, and no threshold moves', (values, text, met, unmet) => {
  const port = portOf({ type: 'int32', ...values });
  const holds = (condition) => signalCondition(port, `s${condition}`).holds(set(port, { s: text }));
  expect([...met, ...unmet].filter(holds)).toEqual(met);
});
