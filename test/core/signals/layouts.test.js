import { expect, test } from 'vitest';
import { applyPatch, buildPatch, isOutOfRange, readSignal } from '../../../src/core/signals/codec.js';
import { codecOf } from '../../../src/core/signals/signal.js';
import { seededRandom } from '../../../src/core/support/random.js';
import { configOf, port, range, signal, vl, xml } from '../../support/xml.js';

const portOf = (...signals) => configOf(xml(vl({}, port({ name: 'P' }, ...signals.map(signal))))).vls[0].ports[0];

// The other decoder works on a payload spelled out as a text of ones and zeros.
const spell = (payload) => [...payload].map((byte) => byte.toString(2).padStart(8, '0')).join('');
const spanOf = ({ offset, word, bit, bits }) => [8 * offset + word - bit - bits, 8 * offset + word - bit];

function decode(field, payload) {
  const digits = spell(payload).slice(...spanOf(field));
  let raw = BigInt(`0b${digits}`);
  if (field.family === 'int' && digits[0] === '1') raw -= 2n ** BigInt(digits.length);
  if (field.family === 'bcd' && /[a-f]/.test(raw.toString(16))) return undefined;
  if (field.family === 'bcd') raw = BigInt(raw.toString(16));
  return field.scale === undefined ? raw : Number(raw) * field.scale + field.bias;
}

/** Words side by side, each cut into fields. */
function drawLayout(random) {
  const below = (limit) => Math.floor(random() * limit);
  const fields = [];
  for (let offset = below(3); offset < 24;) {
    const word = 8 * (1 + below(8));
    for (let bit = below(3), bits; bit < word; bit += bits + below(2)) {
      bits = 1 + below(word - bit);
      const family = ['int', 'uint', 'bcd'][below(word <= 32 ? 3 : 2)];
      const scaling = bits < 30 && random() < 0.4 ? { scale: 2 ** (below(12) - 8), bias: below(9) - 4 } : {};
      fields.push({ name: `s${fields.length}`, family, word, offset, bit, bits, ...scaling });
    }
    offset += word / 8;
  }
  return fields;
}

test('over random layouts, values agree with another decoder, and setting one changes no other bit', () => {
  for (const seed of range(400 * Number(process.env.AFDX_TEST_EFFORT ?? 1))) {
    const random = seededRandom(seed + 1);
    const fields = drawLayout(random);
    const target = portOf(...fields.map(({ family, word, ...rest }) => ({ ...rest, type: `${family}${word}` })));
    const [payload, before] = range(2, () => Uint8Array.from(range(32, () => 256 * random())));
    for (const [i, field] of fields.entries()) {
      const [wanted, { value }] = [decode(field, payload), readSignal(target.signals[i], payload)];
      expect(String(value), JSON.stringify(field)).toBe(String(wanted));
      if (wanted === undefined) continue;
      const after = applyPatch(before, buildPatch(target, [{ name: field.name, value: String(wanted) }], []));
      const generated = before.slice();
      if (Number.isSafeInteger(Number(wanted)) || field.scale) {
        codecOf(target.signals[i]).put(target.signals[i], Number(wanted), generated);
        expect(generated).toEqual(after);
      }
      const [from, to] = spanOf(field);
      expect(spell(after)).toBe(
        spell(before).slice(0, from) + spell(payload).slice(from, to) + spell(before).slice(to),
      );
    }
  }
});

test('a range is kept when sending and marked when receiving, and a named value lies outside it', () => {
  const target = portOf({ name: 'a', type: 'uint8', offset: 0, scale: 0.5, min: 1, max: 100, values: '255=FAILED' });
  const send = (value) => buildPatch(target, [{ name: 'a', value }], []).data[0];
  expect(['1', '100', 'failed'].map(send)).toEqual([2, 200, 255]);
  for (const value of ['0.5', '100.5', 'BROKEN']) expect(() => send(value)).toThrow(/out of range|neither/);
  expect([0.5, 1, 100, 100.5, 127.5].map((value) => isOutOfRange(target.signals[0], value))).toEqual([
    true,
    false,
    false,
    true,
    false,
  ]);
});
