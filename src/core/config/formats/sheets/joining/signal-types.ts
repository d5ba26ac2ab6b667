// What other cells of a row add to its type.
import { quote } from '../../../../support/words.js';
import type { SourceElement } from '../../../validation/source.js';
import { columnFor, type KnownTable } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { parseTypeWord, type TypeWord } from '../meaning/signal-types.js';
import { LayoutProblem } from './bit-fields.js';

/** A type may give only the word, and a column beside it how the number is coded there. */
export function withCoding({ attributes }: SourceElement, type: TypeWord): TypeWord {
  const coding = attributes.get('coding');
  if (!coding || /^(binary|linear|raw|bnr|int(eger)?|enum\w*|discrete|bool(ean)?)$/i.test(coding.text)) return type;
  const family = parseTypeWord(coding.text)?.family;
  if (family === type.family || (family === 'char' && type.family === 'string')) return type;
  const isOpen = type.bits === undefined || family === 'bcd';
  if (/int/.test(type.family) && family && /int|bcd/.test(family) && isOpen) return { ...type, family };
  const cause = family ? `contradicts type ${quote(attributes.get('type')?.text ?? '')}` : 'is not known';
  throw new LayoutProblem(
    coding,
    family ? 'conflicting-rows' : 'bad-value',
    `the coding ${quote(coding.text)} ${cause}`,
    "use BCD, unsigned or two's complement to suit the type, or clear the cell",
  );
}

/** An array may be written in the name, as N1[0..3] or Tail[8]. `names` are those of the whole table. */
export function withArray(
  { attributes }: SourceElement,
  type: TypeWord,
  names: ReadonlySet<unknown>,
  table: KnownTable,
  { list }: SheetContext,
): TypeWord {
  const name = attributes.get('name');
  const [, stem = '', from, number] = /^(.+?) ?\[(0 ?(?:\.\.|:) ?)?(\d+)\]$/.exec(name?.text ?? '') ?? [];
  if (!name || number === undefined || type.count !== undefined || columnFor(table, 'signal_name')?.exact) return type;
  const isText = /char|string|opaque/.test(type.family);
  if (from === undefined && (number === '0' || [-1, 1].some((step) => names.has(`${stem}[${Number(number) + step}]`))))
    return type;
  if (from === undefined && !isText) {
    if (!attributes.has('count'))
      list.doubt(
        name.at,
        'doubtful-row',
        `${quote(name.text)} is read as one value, and not as an array`,
        'for an array, write its size in the type, as in uint16[4]',
      );
    return type;
  }
  attributes.set('name', { ...name, text: stem });
  return { ...type, count: Number(number) + Number(from !== undefined) };
}
