import { SIGNAL_TYPES } from '../../../../signals/types.js';

/** A type as a document names it. `bits` is left out where the name gives no width. */
export interface TypeWord {
  family: 'int' | 'uint' | 'bcd' | 'float' | 'bool' | 'discrete' | 'string' | 'char' | 'opaque';
  bits?: number;
  /** The number in float32[4]. */
  count?: number;
  /** Its width differs between programming languages, so ARINC 664's 32 bits cannot be taken for granted. */
  needsLength?: boolean;
}

/** In each pattern, a captured number is the width in bits. */
const FAMILIES: [RegExp, Omit<TypeWord, 'count'>][] = [
  [
    /^(?:u|ui|uint|unsigned|unsignedint|unsignedinteger|uinteger|ubnr|unsignedbnr|bnrunsigned|enum|enumerated?|enumeration|coded|word(?=\d)|bitfield|natural|uns)(\d+)?$/,
    { family: 'uint' },
  ],
  [
    /^(?:[si](?=\d)|si|int|sint|signed|signedint|integer|signedinteger|bnr|signedbnr|bnrsigned|(?:2s|twos)comp(?:lement)?)(\d+)?$/,
    { family: 'int' },
  ],
  [/^bcd(\d+)?$/, { family: 'bcd' }],
  [/^(?:f(?=\d)|fp|flt|float|real|floatingpoint|ieee754|ieeefloat|ieee754float)(32|64)?$/, { family: 'float' }],
  [/^(?:single|singleprecision|singlefloat|real4)$/, { family: 'float', bits: 32 }],
  [/^(?:double|doubleprecision|doublefloat|real8|lreal)$/, { family: 'float', bits: 64 }],
  [/^(?:byte|ubyte|octet|uchar|unsignedchar|fs|fsb|functionalstatus)$/, { family: 'uint', bits: 8 }],
  [/^(?:sbyte|signedchar)$/, { family: 'int', bits: 8 }],
  [/^(?:short|shortint|signedshort)$/, { family: 'int', bits: 16 }],
  [/^(?:ushort|unsignedshort)$/, { family: 'uint', bits: 16 }],
  [/^(?:dword|udint)$/, { family: 'uint', bits: 32 }],
  [/^(?:longlong)$/, { family: 'int', bits: 64 }],
  [/^(?:long|signedlong)$/, { family: 'int', needsLength: true }],
  [/^(?:ulong|unsignedlong|word)$/, { family: 'uint', needsLength: true }],
  [/^(?:bool|boolean|bit|flag|logical)(8|16|32)?$/, { family: 'bool' }],
  [/^(?:discrete|dis|disc|dsc)$/, { family: 'discrete' }],
  [/^(?:string|str)$/, { family: 'string' }],
  [/^(?:char|chars|character|ascii|chararray)$/, { family: 'char' }],
  [/^(?:opaque|bytes|raw|blob|bytearray|octetstring)$/, { family: 'opaque' }],
];

const known = new Map<string, TypeWord | undefined>();

function parse(text: string): TypeWord | undefined {
  const [, base = text, count] =
    /^(.+?) ?\[ ?(\d+) ?\]$/.exec(text) ?? /^((?:char|string|opaque)) ?\( ?(\d+) ?\)$/i.exec(text) ?? [];
  const word = base
    .toLowerCase()
    // Fortran gives a width in bytes, as in INTEGER*2.
    .replace(/\* ?([1248])$/, (_, bytes: string) => String(8 * Number(bytes)))
    .replace(/_t$|[ _-]?(be|big[ -]?endian)$/, '')
    .replace(/[^a-z\d]/g, '')
    // "16-bit unsigned" and "unsigned 16 bits" are "unsigned16".
    .replace(/^(\d+)bits?(.+)$/, '$2$1')
    .replace(/(\d)bits?$/, '$1');
  for (const [pattern, type] of FAMILIES) {
    const [whole, bits] = pattern.exec(word) ?? [];
    if (whole !== undefined)
      return {
        ...type,
        bits: bits === undefined ? type.bits : Number(bits),
        count: count === undefined ? undefined : Number(count),
      };
  }
  return undefined;
}

export function parseTypeWord(text: string): TypeWord | undefined {
  if (text.length > 40) return undefined;
  if (known.size > 1000) known.clear();
  if (!known.has(text)) known.set(text, parse(text));
  return known.get(text);
}

export const isSignalType = (name: string): boolean => (SIGNAL_TYPES as readonly string[]).includes(name);

export const isNumberFamily = ({ family }: TypeWord): boolean => ['int', 'uint', 'bcd', 'float'].includes(family);
