// Turns what a document says of a signal into our attributes: its type, its place, its scale, its range and its labels.
import { toInteger, toNumber } from '../../../../support/values.js';
import { quote } from '../../../../support/words.js';
import { givenText, type SourceElement, subjectOf } from '../../../validation/source.js';
import { columnFor, columnHint, filledCells, type KnownTable } from '../meaning/columns.js';
import type { BitNumbering, SheetContext } from '../meaning/context.js';
import { noteAssumed } from '../meaning/reading.js';
import { isSignalType, parseTypeWord, type TypeWord } from '../meaning/signal-types.js';
import { textOf } from '../tables/sheet.js';
import { LayoutProblem, lowestBit, type StatedBits, statedBits, wholeNumber } from './bit-fields.js';
import { addLabels, settleDetails, warnOfNoResolution } from './signal-details.js';
import { withArray, withCoding } from './signal-types.js';

const WORD_BITS = 32;

function put(signal: SourceElement, name: string, value: string | number | undefined, from: string): void {
  if (value === undefined) signal.attributes.delete(name);
  else
    signal.attributes.set(name, {
      text: String(value),
      at: (signal.attributes.get(name) ?? signal.attributes.get(from) ?? signal).at,
    });
}

export class SignalLayout {
  private readonly signals: { signal: SourceElement; port: SourceElement }[] = [];
  private readonly numbering: BitNumbering;
  /** Bits are counted in something smaller than a 32-bit word, since some stand at offsets that no word starts at. */
  private hasSmallWords = false;
  private onlyFirstBits = false;

  constructor(
    private readonly table: KnownTable,
    private readonly context: SheetContext,
  ) {
    this.numbering = context.options.bitNumbering ?? 'lsb0';
  }

  /** Takes a row's signal. A row with only another named value goes on with the signal above. */
  add(signal: SourceElement, port: SourceElement): void {
    const above = this.signals.at(-1);
    const [name, nameAbove] = [signal.attributes.get('name'), above?.signal.attributes.get('name')];
    const hasLabels = ['values', 'code', 'label'].some((key) => signal.attributes.has(key));
    const samePlace = ['offset', 'bit', 'lsb', 'bit_range'].every(
      (key) =>
        !signal.attributes.has(key) || signal.attributes.get(key)?.text === above?.signal.attributes.get(key)?.text,
    );
    const goesOn =
      samePlace &&
      (name === undefined ? hasLabels : name.text === nameAbove?.text && (hasLabels || name.at === nameAbove.at));
    addLabels(goesOn && above?.port === port ? above.signal : signal, signal);
    if (!goesOn || above?.port !== port) this.signals.push({ signal, port });
  }

  /** Gives each port its signals, once the whole table has been seen. */
  finish(): void {
    this.survey();
    const names = new Set(this.signals.map(({ signal }) => givenText(signal, 'name')));
    for (const { signal, port } of this.signals) {
      try {
        const word = parseTypeWord(givenText(signal, 'type') ?? '');
        if (word) {
          const isBnr = /bnr/i.test(givenText(signal, 'type') ?? '');
          this.place(signal, withArray(signal, withCoding(signal, word), names, this.table, this.context));
          if (isBnr) warnOfNoResolution(signal, this.context);
          settleDetails(signal, this.table, this.context);
        }
        port.children.push(signal);
      } catch (error) {
        if (!(error instanceof LayoutProblem)) throw error;
        this.context.list.error(error.value.at, error.code, `${subjectOf(signal)}: ${error.message}`, error.hint);
      }
    }
  }

  private survey(): void {
    const { table, context } = this;
    const [bit, offset, type] = [
      columnFor(table, 'signal_bit', 'signal_lsb', 'signal_bit_range'),
      columnFor(table, 'signal_offset'),
      columnFor(table, 'signal_type'),
    ];
    if (!offset) return;
    const offsets = filledCells(table, offset.index).flatMap((text) => toInteger(text) ?? []);
    if (
      offset.authority === 'usual' &&
      !offset.measure?.first &&
      (offset.measure?.factor ?? 1) === 1 &&
      offsets.includes(1) &&
      offsets.every((one) => one % 2 === 1)
    )
      context.list.doubt(
        offset.title.at,
        'doubtful-column',
        `${quote(offset.title.text)} seems to count from 1, and is read as counting from 0`,
        `add ${columnHint(offset.title, 'signal_offset (bytes from 1)')}, or confirm it with ${columnHint(offset.title, 'signal_offset')}`,
      );
    if (!bit) return;
    const first = this.numbering.endsWith('1') ? '1' : '0';
    this.onlyFirstBits =
      bit.target.title === 'signal_bit' &&
      !columnFor(table, 'signal_last_bit') &&
      filledCells(table, bit.index).every((text) => text === first);
    // Version 1.0 counted a bool's bit in the word at any offset.
    const isSettled = bit.authority === 'user' || (bit.authority === 'released' && offset.authority === 'released');
    const highest = filledCells(table, bit.index).reduce((most, text) => Math.max(most, toInteger(text) ?? 0), 0);
    if (
      !isSettled &&
      highest === 7 &&
      bit.target.title === 'signal_bit' &&
      /byte/.test(offset.word) &&
      table.rows.some(({ cells }) => /^(bool|disc)[a-z]*$/i.test(textOf(cells[type?.index ?? -1])))
    )
      context.list.doubt(
        bit.title.at,
        'doubtful-column',
        `${quote(bit.title.text)} goes up to 7, and is read as counting in a 32-bit word, not in a byte`,
        `confirm it with ${columnHint(bit.title, 'signal_bit')}, or add ${columnHint(bit.title, 'signal_byte_bit')}`,
      );
    this.hasSmallWords =
      !isSettled &&
      table.rows.some(({ cells }) => {
        const word = parseTypeWord(textOf(cells[type?.index ?? -1]));
        const isWidthless = word !== undefined && word.bits === undefined && !/string|char|opaque/.test(word.family);
        return (
          isWidthless &&
          /^\d/.test(textOf(cells[bit.index])) &&
          (((toInteger(textOf(cells[offset.index])) ?? 0) - (offset.measure?.first ?? 0)) *
            (offset.measure?.factor ?? 1)) %
            4 !==
            0
        );
      });
  }

  private place(signal: SourceElement, type: TypeWord): void {
    const { attributes } = signal;
    const order = attributes.get('byte_order');
    if (order && !/^(big|be\b|motorola|network|msb)/i.test(order.text))
      throw new LayoutProblem(
        order,
        'bad-value',
        `its byte order is ${quote(order.text)}, and only big-endian signals can be read`,
        'make it opaque, or delete the row',
      );
    const bytes = attributes.get('byte_range');
    if (bytes) {
      const [, first, last = first] = /^(\d+)(?: ?(?:\.\.+|[:–-]|to) ?(\d+))?$/.exec(bytes.text) ?? [];
      if (!(Number(first) <= Number(last)))
        throw new LayoutProblem(bytes, 'bad-value', `${quote(bytes.text)} is not a range of bytes`, 'write it as 4-7');
      put(signal, 'offset', first, 'byte_range');
      const size = 8 * (Number(last) - Number(first) + 1);
      if (['bit', 'lsb', 'bit_range'].some((name) => attributes.has(name))) type = { ...type, bits: type.bits ?? size };
      else if (!attributes.has('length') && first !== last) put(signal, 'length', size, 'byte_range');
    }
    const bitOffset = wholeNumber(signal, 'bit_offset');
    if (bitOffset !== undefined) {
      const value = attributes.get('bit_offset') ?? { text: '', at: signal.at };
      if (
        bitOffset % 8 !== 0 ||
        (wholeNumber(signal, 'length') ?? 0) % 8 !== 0 ||
        (/bool|discrete/.test(type.family) && !attributes.has('length'))
      )
        throw new LayoutProblem(
          value,
          'bit-numbering',
          'bits that count from the start of the message could run either way within a byte',
          "give the word's offset in bytes in a column of its own, and the bit within that word",
        );
      put(signal, 'offset', bitOffset / 8, 'bit_offset');
    }
    if (/string|char|opaque/.test(type.family)) this.placeText(signal, type);
    else this.placeNumber(signal, type);
  }

  private placeText(signal: SourceElement, { family, count }: TypeWord): void {
    const length = wholeNumber(signal, 'length');
    const size = count ?? (length === undefined ? undefined : length / 8);
    if (
      count !== undefined &&
      length !== undefined &&
      ![count, 1, family === 'string' ? count + 2 : count].includes(length / 8)
    )
      throw this.wrongLength(signal, 8 * count);
    put(signal, 'type', family, 'type');
    if (!signal.attributes.has('size')) put(signal, 'size', size ?? (family === 'char' ? 1 : undefined), 'length');
    if (family === 'string' && !columnFor(this.table, 'signal_size'))
      this.assume(
        "a string has a 16-bit length before its text, and the size that is given is the text's; char has no length",
      );
    if (this.onlyFirstBits || givenText(signal, 'bit') === '0') signal.attributes.delete('bit');
  }

  private placeNumber(signal: SourceElement, type: TypeWord): void {
    const { attributes } = signal;
    const count = type.count ?? wholeNumber(signal, 'count');
    // Our own columns give the width as bits, or a size that repeats the type's.
    if (attributes.has('size') && type.bits === 8 * (toNumber(attributes.get('size')?.text ?? '') ?? 0))
      attributes.delete('size');
    let length = wholeNumber(signal, 'length') ?? wholeNumber(signal, 'bits');
    // An array's length may be that of one element or of all.
    if (count && length !== undefined && (type.bits === undefined ? length > 64 : length === count * type.bits))
      length /= count;
    let stated = statedBits(signal, this.numbering);
    if (stated?.width !== undefined && length !== undefined && ![stated.width, type.bits ?? WORD_BITS].includes(length))
      throw this.wrongLength(signal, stated.width);
    const width = stated?.width ?? length;
    const isFlag =
      type.family === 'bool'
        ? width === undefined || width === 1 || (stated?.width === undefined && width % 8 === 0)
        : type.family === 'discrete' && (width ?? 1) === 1;
    // A column of first bits says 0 for each signal that takes whole bytes.
    const isAtStart = stated?.first === Number(this.numbering.endsWith('1'));
    if (
      !isFlag &&
      isAtStart &&
      (width === undefined ||
        (type.bits === undefined && width % 8 === 0 && (this.onlyFirstBits || this.hasSmallWords || width > WORD_BITS)))
    )
      stated = undefined;
    if (count !== undefined)
      put(
        signal,
        'count',
        count === 1 && type.count === undefined && !columnFor(this.table, 'signal_count')?.exact ? undefined : count,
        'type',
      );
    if (isFlag) this.placeFlag(signal, stated, type.bits ?? (width === 1 ? undefined : width));
    else this.placeWord(signal, type, stated, width);
  }

  /** Our bool is a bit of a 32-bit word. One in a smaller word is a bit of the 32 that end with that word. */
  private placeFlag(signal: SourceElement, stated: StatedBits | undefined, ownBits: number | undefined): void {
    const wordBits = ownBits ?? (stated ? this.wordBitsOf(signal, stated) : WORD_BITS);
    const lowest = stated ? lowestBit(stated, 1, wordBits, this.numbering) : 0;
    if (!stated) this.assume('a bool with no bit is the least significant bit of its word');
    else if (ownBits === undefined && wordBits === WORD_BITS)
      this.assume(
        `a bool's bit is counted in the big-endian 32-bit word at its offset${this.context.options.bitNumbering ? '' : ', from 0 at the least significant end'}`,
      );
    const offset = wholeNumber(signal, 'offset');
    const end = (offset ?? 0) + wordBits / 8;
    const start = Math.max(0, end - 4);
    put(signal, 'type', 'bool', 'type');
    put(signal, 'bits', undefined, '');
    put(signal, 'bit', lowest + 8 * (start + 4 - end), 'lsb');
    if (offset !== undefined) put(signal, 'offset', start, 'offset');
  }

  private placeWord(
    signal: SourceElement,
    type: TypeWord,
    stated: StatedBits | undefined,
    width: number | undefined,
  ): void {
    const { attributes } = signal;
    const typeCell = attributes.get('type') ?? { text: '', at: signal.at };
    if (type.needsLength && width === undefined)
      throw new LayoutProblem(
        typeCell,
        'bad-value',
        `type ${quote(typeCell.text)} has different widths in different languages`,
        'write one such as uint16 or int32, or add a column of lengths',
      );
    if (stated && width === undefined)
      throw new LayoutProblem(
        stated.value,
        'signal-attribute',
        `it starts at bit ${stated.first}, and has no length`,
        'add a column of lengths in bits, or remove the bit',
      );
    const wordBits =
      type.bits ?? (stated && type.family !== 'float' ? this.wordBitsOf(signal, stated) : (width ?? WORD_BITS));
    if (!stated && width !== undefined && (width !== wordBits || width % 8 !== 0) && !attributes.has('bits')) {
      if (width > wordBits || type.family === 'float') throw this.wrongLength(signal, wordBits);
      throw new LayoutProblem(
        attributes.get('length') ?? typeCell,
        'missing-attribute',
        `it has ${width} bits, and nothing says where in its word they lie`,
        'add a column titled Start bit, or columns titled MSB and LSB',
      );
    }
    if (attributes.has('sign_bit') && type.family === 'uint') type = { ...type, family: 'int' };
    if (type.bits === undefined && !stated && width === undefined)
      this.assume("a type with no width, such as INT or FLOAT, has ARINC 664's 32 bits");
    const signed = attributes.get('signed');
    if (signed && !/^(y|yes|true|1|n|no|false|0)$/i.test(signed.text))
      throw new LayoutProblem(signed, 'bad-value', `signed ${quote(signed.text)} is not yes or no`, 'use yes or no');
    let family: string = /bool|discrete/.test(type.family) ? 'uint' : type.family;
    if (signed && /int/.test(family)) {
      const wanted = /^[yt1]/i.test(signed.text) ? 'int' : 'uint';
      if (wanted !== family && type.bits !== undefined && /^(u|s)/i.test(typeCell.text))
        throw new LayoutProblem(
          signed,
          'conflicting-rows',
          `signed ${quote(signed.text)} contradicts type ${quote(typeCell.text)}`,
          'make them agree',
        );
      family = wanted;
    } else if (/^bnr/i.test(typeCell.text) && family === 'int') this.assume("BNR is signed, in two's complement");
    if (!isSignalType(`${family}${wordBits}`))
      throw new LayoutProblem(
        typeCell,
        'bad-value',
        `no ${family} type has ${wordBits} bits`,
        'give the type of the whole word, with the bits that the signal takes of it',
      );
    put(signal, 'type', `${family}${wordBits}`, 'type');
    const lowest = stated && width !== undefined ? lowestBit(stated, width, wordBits, this.numbering) : undefined;
    put(signal, 'bit', width === wordBits ? undefined : lowest, 'lsb');
    put(signal, 'bits', width === wordBits ? undefined : width, 'length');
    if (lowest !== undefined && width !== wordBits && this.context.options.bitNumbering === undefined)
      this.assume('bit 0 is the least significant bit of a big-endian word (see --bit-numbering)');
  }

  /** The word that holds a field whose type has no width. */
  private wordBitsOf(signal: SourceElement, { value }: StatedBits): number {
    if (signal.attributes.has('byte_bit')) return 8;
    if (!this.hasSmallWords) return WORD_BITS;
    const title = this.table.titles[value.at.column - 1] ?? { text: '', at: value.at };
    throw new LayoutProblem(
      value,
      'bit-numbering',
      'not all offsets start a 32-bit word, so its bits could be counted in a byte or in a word',
      `say which with ${columnHint(title, 'signal_byte_bit')} or ${columnHint(title, columnFor(this.table, 'signal_msb') ? 'signal_lsb' : 'signal_bit')}, or give types a width, as in uint16`,
    );
  }

  private assume(assumption: string): void {
    noteAssumed(this.context.reading, assumption);
  }

  private wrongLength(signal: SourceElement, bits: number): LayoutProblem {
    const value = signal.attributes.get('length') ?? signal.attributes.get('bits') ?? { text: '', at: signal.at };
    return new LayoutProblem(
      value,
      'conflicting-rows',
      `its length is ${value.text} bits, and its type or its bits make it ${bits}`,
      'make them agree',
    );
  }
}
