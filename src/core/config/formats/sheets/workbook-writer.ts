// Writes a workbook to edit: a sheet each for VLs, ports and signals, with titles in plain words and lists to choose from.
import { writeXlsx, type WriteSheet } from 'hucre/xlsx';
import type { Configuration } from '../../model.js';
import { columnLetters } from '../../validation/source.js';
import { configurationAttributes, portAttributes, signalAttributes, vlAttributes } from '../elements.js';
import { flatRows, type Row } from './csv-writer.js';
import { ATTRIBUTE_TARGETS, type Target, targetOf } from './meaning/targets.js';

/** By our own title, in the order of the columns. */
const PLAIN_TITLES: Record<string, string> = {
  vlid: 'VL ID',
  direction: 'Direction',
  vl_name: 'VL name',
  bag: 'BAG (ms)',
  LMax: 'LMax (bytes)',
  network_select: 'Network',
  frag_en: 'Fragmentation',
  n_subvl: 'Sub-VL count',
  IC_en: 'Integrity checking',
  RM_en: 'Redundancy management',
  skew_max: 'Max skew (ms)',
  max_jitter: 'Max jitter (ms)',
  vl_enabled: 'VL enabled',
  ICMP_VLID: 'ICMP VL',
  ICMP_en: 'ICMP',
  name: 'Port name',
  portid: 'Port ID',
  port_type: 'Port type',
  d_size: 'Message size (bytes)',
  period: 'Period (ms)',
  depth: 'Queue depth',
  subvl_id: 'Sub-VL',
  src_ip_address: 'Source IP',
  src_port: 'Source UDP port',
  dst_ip_address: 'Destination IP',
  dest_port: 'Destination UDP port',
  enabled: 'Port enabled',
  signal_name: 'Signal name',
  signal_type: 'Signal type',
  signal_offset: 'Signal offset (bytes)',
  signal_bit: 'Signal bit',
  signal_bits: 'Signal length (bits)',
  signal_size: 'Signal size (bytes)',
  signal_scale: 'Scale',
  signal_bias: 'Bias',
  signal_unit: 'Unit',
  signal_min: 'Min',
  signal_max: 'Max',
  signal_values: 'Named values',
  signal_initial: 'Initial value',
  signal_generator: 'Generator',
  signal_status: 'Status offset',
};
const ORDERED = [...new Set([...Object.keys(PLAIN_TITLES).map(targetOf), ...ATTRIBUTE_TARGETS])];

/** Columns that are there to be filled in, even if nothing stands in them yet. */
const ALWAYS =
  /^(config_.*|vlid|direction|vl_name|bag|frag_en|name|port_type|d_size|period|(src|dest)_port|signal_(name|type|offset|bits?|scale|unit|min|max|values|initial))$/;
const TITLE_STYLE = {
  font: { bold: true, color: { rgb: 'FFFFFF' } },
  fill: { type: 'pattern', pattern: 'solid', fgColor: { rgb: '1F3864' } },
} as const;
/** Rows below the last that also get the lists to choose from. */
const SPARE_ROWS = 1000;

const isText = ({ spec }: Target): boolean => ['text', 'labels', 'ip'].includes(spec.kind);

function cellOf(row: Row, target: Target): string | number | null {
  const text = row[target.kind]?.[target.attribute];
  if (text === undefined) return null;
  // A spreadsheet keeps only 15 digits of a number.
  const isNumber =
    !isText(target) && String(Number(text)) === text && Number(Number(text).toPrecision(15)) === Number(text);
  if (isNumber) return Number(text);
  // In a workbook, _x0041_ stands for A, unless its first mark is itself written so. Text such as #N/A is escaped in the
  // same way, or it would be stored as an error.
  return text.replace(/_(?=x[\da-f]{4}_)/gi, '_x005F_').replace(/^#(?=[A-Z][A-Z/\d_]+[!?]?$)/, '_x0023_');
}

function choicesOf({ spec }: Target): string[] | undefined {
  if (spec.kind === 'boolean') return ['yes', 'no'];
  return spec.kind === 'choice' ? [...spec.values] : spec.kind === 'integer' ? spec.only?.map(String) : undefined;
}

/** `own` are the kinds of element that the sheet defines. It has other columns only as keys. */
function sheetOf(name: string, rows: Row[], own: Target['kind'][], plain: boolean): WriteSheet {
  const isUsed = (target: Target): boolean => rows.some((row) => cellOf(row, target) !== null);
  const targets = ORDERED.filter(
    (target) =>
      isUsed(target) ||
      (ALWAYS.test(target.title) &&
        (own.includes(target.kind) ||
          (own[0] !== 'configuration' && ['vlid', 'direction'].includes(target.title)) ||
          (own[0] === 'signal' && target.title === 'name'))),
  );
  const titles = targets.map(({ title }) => (plain ? (PLAIN_TITLES[title] ?? title) : title));
  const cells = rows.map((row) => targets.map((target) => cellOf(row, target)));
  const widthOf = (i: number): number =>
    cells.reduce((most, row) => Math.max(most, String(row[i] ?? '').length), (titles[i]?.length ?? 0) + 3);
  return {
    name,
    rows: [titles, ...cells],
    // The format for text keeps a spreadsheet from turning what is typed later into a formula or a date.
    columns: targets.map((target, i) => ({
      width: Math.min(50, widthOf(i) + 2),
      numFmt: isText(target) ? '@' : undefined,
    })),
    cells: new Map(titles.map((value, i) => [`0,${i}`, { value, style: TITLE_STYLE }])),
    freezePane: { rows: 1 },
    autoFilter: { range: `A1:${columnLetters(targets.length - 1)}${rows.length + 1}` },
    dataValidations: targets.flatMap((target, i) => {
      const values = choicesOf(target);
      const range = `${columnLetters(i)}2:${columnLetters(i)}${rows.length + SPARE_ROWS}`;
      return values ? { type: 'list' as const, values, range, allowBlank: true } : [];
    }),
  };
}

function threeSheets(config: Configuration, plain: boolean): WriteSheet[] {
  const [vls, ports, signals]: [Row[], Row[], Row[]] = [[], [], []];
  const ends = config.vls.map(({ id, direction }) => `${id} ${direction}`);
  const needsNetwork = new Set(ends).size < ends.length;
  const needsId = config.vls.some(
    (vl) => new Set(vl.ports.flatMap(({ name }) => name?.toLowerCase() ?? [])).size < vl.ports.length,
  );
  for (const vl of config.vls) {
    vls.push({ VL: vlAttributes(vl) });
    const VL = { vlid: String(vl.id), direction: vl.direction, ...(needsNetwork && { network_select: vl.buses }) };
    for (const port of vl.ports) {
      ports.push({ VL, port: portAttributes(vl, port, 'compact') });
      const key = {
        ...(port.name !== undefined && { name: port.name }),
        ...(needsId && { portid: port.idText ?? String(port.id) }),
      };
      for (const signal of port.signals) signals.push({ VL, port: key, signal: signalAttributes(signal) });
    }
  }
  const configuration = configurationAttributes(config);
  return [
    sheetOf('VLs', vls, ['VL'], plain),
    sheetOf('Ports', ports, ['port'], plain),
    sheetOf('Signals', signals, ['signal'], plain),
    ...(Object.keys(configuration).length > 0 ? [sheetOf('About', [{ configuration }], ['configuration'], plain)] : []),
  ];
}

/**
 * The configuration in each layout, the easiest to edit first. Plain titles are read with tolerance, so that a signal named
 * "Spare" would be no signal, and a later layout is needed then.
 */
export async function* workbooks(config: Configuration): AsyncGenerator<Uint8Array> {
  yield writeXlsx({ sheets: threeSheets(config, true) });
  yield writeXlsx({ sheets: threeSheets(config, false) });
  yield writeXlsx({ sheets: [sheetOf('Configuration', flatRows(config), ['VL', 'port'], false)] });
}
