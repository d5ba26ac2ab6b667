import { attributesOf, ELEMENT_KINDS, foldName, type ElementKind } from '../../attributes.js';

export interface Column {
  kind: ElementKind;
  attribute: string;
  /** The title that we write. */
  title: string;
  /** What a cell must be divided by to give milliseconds, when the title names another unit. */
  divisor?: number;
  /** The title says that numbers are hex, with or without 0x. */
  hex?: boolean;
}

function titleOf(kind: ElementKind, attribute: string): string {
  if (kind === 'configuration') return `config_${attribute}`;
  if (kind === 'signal') return `signal_${attribute}`;
  return kind === 'VL' && (attribute === 'name' || attribute === 'enabled') ? `vl_${attribute}` : attribute;
}

/** Every column, in the order that we write them. */
export const COLUMNS: readonly Column[] = [...ELEMENT_KINDS.slice(1), 'configuration' as const]
  .flatMap((kind) =>
    Object.keys(attributesOf(kind)).map((attribute) => ({ kind, attribute, title: titleOf(kind, attribute) })),
  )
  .filter(({ kind, attribute }) => attribute !== 'format' && !(kind === 'port' && attribute === 'vlid'));

const BY_TITLE = new Map<string, Column>();
for (const column of COLUMNS) {
  const others = attributesOf(column.kind)[column.attribute]?.titles?.split('|') ?? [];
  for (const title of [column.title, `${column.kind} ${column.attribute}`, ...others])
    BY_TITLE.set(foldName(title), column);
}

export const PER_MILLISECOND = new Map([
  ['ms', 1],
  ['msec', 1],
  ['milliseconds', 1],
  ['us', 1000],
  ['µs', 1000],
  ['μs', 1000],
  ['usec', 1000],
  ['s', 0.001],
]);

export function isTime({ kind, attribute }: Column): boolean {
  return attribute === 'bag' || attributesOf(kind)[attribute]?.kind === 'milliseconds';
}

/** The column that a title such as "BAG (ms)" means. A unit that cannot be honoured makes it unknown. */
function columnOf(title: string): Column | undefined {
  const plain = BY_TITLE.get(foldName(title));
  if (plain || title.length > 100) return plain;
  const [, name = '', unit = ''] = /^(.+?)[ _([]+([\p{L}/]+)[)\]]?$/u.exec(title.trim().toLowerCase()) ?? [];
  const column = BY_TITLE.get(foldName(name));
  if (!column) return undefined;
  if (unit === 'hex') return { ...column, hex: true };
  if (isTime(column)) return PER_MILLISECOND.has(unit) ? { ...column, divisor: PER_MILLISECOND.get(unit) } : undefined;
  return /^(bytes?|octets?|dec|messages|msgs|y\/n|yes\/no|tx\/rx|rx\/tx|a\/b|a\/b\/ab)$/.test(unit)
    ? column
    : undefined;
}

/** The columns of a header row. Where `name` or `enabled` stands twice, or in a sheet of VLs alone, the first bare one is the VL's. */
export function readHeader(titles: string[]): (Column | undefined)[] {
  const columns = titles.map((title) => columnOf(title.normalize('NFKC')));
  const hasPorts = columns.some(
    (column) => column?.kind === 'port' && column.attribute !== 'name' && column.attribute !== 'enabled',
  );
  for (const attribute of ['name', 'enabled']) {
    const bare = titles.findIndex((title) => foldName(title) === attribute);
    const twice = columns.filter((column) => column?.title === attribute).length > 1;
    if (bare >= 0 && (twice || !hasPorts)) columns[bare] = BY_TITLE.get(`vl${attribute}`);
  }
  return columns;
}

/** A spreadsheet's name for the column at `index`, from 0. */
export function columnLetters(index: number): string {
  return (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26));
}
