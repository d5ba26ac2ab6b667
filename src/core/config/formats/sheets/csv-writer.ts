import { csvText } from '../../../support/markup.js';
import { attributesOf, type ElementKind } from '../../attributes.js';
import type { Configuration } from '../../model.js';
import { configurationAttributes, portAttributes, signalAttributes, vlAttributes } from '../elements.js';
import { ATTRIBUTE_TARGETS, type Target } from './meaning/targets.js';

export type Row = Partial<Record<ElementKind, Record<string, string>>>;

export function csvCell(row: Row, { kind, attribute }: Target): string {
  const text = row[kind]?.[attribute] ?? '';
  // A negative number is no formula.
  return attributesOf(kind)[attribute]?.kind === 'real' ? text : csvText(text);
}

/** A row per port, each with its VL's cells so that rows can be sorted; a port with signals has a row for each. */
export function flatRows(config: Configuration): Row[] {
  const rows = config.vls.flatMap((vl): Row[] => {
    const VL = vlAttributes(vl);
    if (vl.ports.length === 0) return [{ VL }];
    return vl.ports.flatMap((port) => {
      const row = { VL, port: portAttributes(vl, port, 'compact') };
      return port.signals.length === 0
        ? [row]
        : port.signals.map((signal) => ({ ...row, signal: signalAttributes(signal) }));
    });
  });
  rows[0] = { ...rows[0], configuration: configurationAttributes(config) };
  return rows;
}

export function writeCsv(config: Configuration): string {
  const rows = flatRows(config);
  const columns = ATTRIBUTE_TARGETS.filter(
    (column) =>
      ['vlid', 'direction', 'frag_en'].includes(column.title) || rows.some((row) => csvCell(row, column) !== ''),
  );
  const lines = [
    columns.map((column) => column.title),
    ...rows.map((row) => columns.map((column) => csvCell(row, column))),
  ];
  const text = lines.map((cells) => `${cells.join(',')}\n`).join('');
  // Without a byte-order mark, Excel reads UTF-8 as the local code page.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}
