// Where a signal lies in its word, from the many ways in which documents say it.
import { toNumber } from '../../../../support/values.js';
import { quote } from '../../../../support/words.js';
import type { SourceElement, SourceValue } from '../../../validation/source.js';
import type { BitNumbering } from '../meaning/context.js';

/** A cell that cannot be made sense of. */
export class LayoutProblem extends Error {
  constructor(
    readonly value: SourceValue,
    readonly code: string,
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

export function wholeNumber({ attributes }: SourceElement, name: string): number | undefined {
  const value = attributes.get(name);
  if (!value) return undefined;
  const number = toNumber(value.text);
  if (number !== undefined && Number.isInteger(number) && number >= 0) return number;
  throw new LayoutProblem(
    value,
    'bad-value',
    `${name} ${quote(value.text)} is not a whole number`,
    'write one, such as 8',
  );
}

/** A field as the document numbers it: its lowest-numbered bit, and its width if the bits alone give one. */
export interface StatedBits {
  first: number;
  width?: number;
  value: SourceValue;
}

const NUMBERING_HINT =
  'say how the document counts with --bit-numbering lsb1, msb0 or msb1: the end that it starts from, and the first number';

export function statedBits(signal: SourceElement, numbering: BitNumbering): StatedBits | undefined {
  const { attributes } = signal;
  const value = ['bit_range', 'lsb', 'msb', 'bit', 'byte_bit'].map((name) => attributes.get(name)).find(Boolean);
  if (!value) return undefined;
  const [stated, lsb, last, sign] = ['msb', 'lsb', 'last_bit', 'sign_bit'].map((name) => wholeNumber(signal, name));
  const fromTop = numbering.startsWith('msb');
  if (
    sign !== undefined &&
    (stated === undefined || lsb === undefined || ![0, fromTop ? -1 : 1].includes(sign - stated))
  )
    throw new LayoutProblem(
      attributes.get('sign_bit') ?? value,
      'bad-value',
      `its sign bit, ${sign}, is not its MSB or the bit above that`,
      "give the MSB and LSB of a field in two's complement, or make the sign a signal of its own",
    );
  const msb = sign ?? stated;
  const start = wholeNumber(signal, 'bit') ?? wholeNumber(signal, 'byte_bit');
  const between = (one: number, other: number): StatedBits => ({
    first: Math.min(one, other),
    width: Math.abs(one - other) + 1,
    value,
  });
  if (attributes.has('bit_range')) {
    const [, one, other = one] = /^\[?(\d+)(?: ?(?:\.\.+|[:–-]|to) ?(\d+))?\]?$/.exec(value.text) ?? [];
    if (one === undefined)
      throw new LayoutProblem(value, 'bad-value', `${quote(value.text)} is not a range of bits`, 'write it as 15..8');
    return between(Number(one), Number(other));
  }
  if (msb !== undefined && lsb !== undefined) {
    if (msb !== lsb && msb < lsb !== fromTop)
      throw new LayoutProblem(
        value,
        'bit-numbering',
        `its MSB is ${msb} and its LSB ${lsb}, so the bits are counted from the ${fromTop ? 'least' : 'most'} significant end`,
        NUMBERING_HINT,
      );
    return between(msb, lsb);
  }
  if (start !== undefined) return last === undefined ? { first: start, value } : between(start, last);
  // One end and a length.
  const isHighEnd = (msb !== undefined) !== fromTop;
  const end = msb ?? lsb ?? 0;
  return { first: isHighEnd ? end - (wholeNumber(signal, 'length') ?? 1) + 1 : end, value };
}

/** The lowest bit of a field, with 0 as the least significant bit of its word. */
export function lowestBit(
  { first, value }: StatedBits,
  width: number,
  wordBits: number,
  numbering: BitNumbering,
): number {
  const fromZero = first - Number(numbering.endsWith('1'));
  if (fromZero < 0 || fromZero + width > wordBits) {
    const hint =
      fromZero < 0 || fromZero + width === wordBits + 1
        ? NUMBERING_HINT
        : 'give the type of the whole word that holds it, such as uint32, and count the bits within that word';
    throw new LayoutProblem(
      value,
      'out-of-range',
      `bits ${first} to ${first + width - 1} do not fit a word of ${wordBits} bits`,
      hint,
    );
  }
  return numbering.startsWith('msb') ? wordBits - fromZero - width : fromZero;
}
