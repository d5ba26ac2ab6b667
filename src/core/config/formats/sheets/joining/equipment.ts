// A table of the whole network has no directions: it says which unit sends each VL, and which units receive it.
import { fitsPattern } from '../../../../support/patterns.js';
import { nearest, quote, someOf } from '../../../../support/words.js';
import type { Direction } from '../../../model.js';
import type { Position, SourceElement, SourceValue } from '../../../validation/source.js';
import type { SheetContext } from '../meaning/context.js';
import { noteAssumed } from '../meaning/reading.js';
import { valueOf } from './elements.js';

const keyOf = (unit: string): string => unit.toLowerCase().replace(/[\s_-]+/g, '');
const ALL_BUT = /^all\b.*?\b(?:except|but|excluding) ([^)]+)\)?$/is;
const EVERY_UNIT = /^(all|broadcast|\*|all (units|lrus|es|end systems))$/i;

/** "FMS, DU", "FMS + DU", a line for each, "DU1/2" or "DU1-3". */
function splitUnits(text: string): string[] {
  if (ALL_BUT.test(text)) return [text];
  let stem = '';
  return text.split(/[,;/|+&\r\n]| and /).flatMap((part) => {
    const name = part.trim();
    if (/^\d+$/.test(name)) return stem + name;
    const [, common, first = '', last = ''] = /^(\D*[^\d-])(\d)(?:-|\.\.| to )(\d)$/.exec(name) ?? [];
    if (common && first < last)
      return Array.from({ length: Number(last) - Number(first) + 1 }, (_, i) => `${common}${Number(first) + i}`).concat(
        name,
      );
    stem = /\D\d+$/.test(name) ? name.replace(/\d+$/, '') : '';
    return name === '' ? [] : name;
  });
}

/** Whether a text has a unit's name among other words, or the name of its kind: "FCU" or "FCUs" for "FCU 2". */
function mentions(text: string, unit: string): boolean {
  const kind = keyOf(unit).replace(/\d+$/, '');
  const isKind = (name: string): boolean =>
    [kind, `${kind}s`, `${kind}x`].includes(keyOf(name).replace(/^(all|both)/, ''));
  return splitUnits(text).some(isKind) || text.split(/[^\p{L}\d_-]+/u).some((word) => keyOf(word) === keyOf(unit));
}

export class Equipment {
  /** Of VLs, and of the ports whose own rows name some. */
  private readonly destinations = new Map<SourceElement, Set<string>>();

  constructor(
    private readonly titlesAt: Position,
    private readonly context: SheetContext,
  ) {}

  /** Takes a row's destinations from its VL's cells. A row with a unit and a direction names a source or a destination. */
  takeDestinations(cells: SourceElement): SourceValue | undefined {
    const { attributes } = cells;
    const [unit, direction] = [attributes.get('equipment'), valueOf(cells, 'direction')];
    if (unit && direction === 'write' && !attributes.has('source_unit')) attributes.set('source_unit', unit);
    const destinations = attributes.get('dest_unit') ?? (direction === 'read' ? unit : undefined);
    for (const name of ['equipment', 'direction', 'dest_unit']) attributes.delete(name);
    return destinations;
  }

  addDestinations({ text }: SourceValue, vl: SourceElement, port: SourceElement | undefined): void {
    for (const element of port ? [vl, port] : [vl])
      this.destinations.set(element, (this.destinations.get(element) ?? new Set<string>()).add(text));
  }

  /** The VLs of the unit that --as names, or of the bench that --around asks for, each with its direction. */
  select(vls: SourceElement[]): SourceElement[] {
    const { list, options, reading } = this.context;
    const units = this.unitsOf(vls);
    const names = [...units.values()].sort();
    const chosen = options.as ?? options.around;
    if (chosen === undefined)
      return list.abandon(
        this.titlesAt,
        'which-unit',
        `this is a table of the whole network, whose units are ${someOf(names, 100)}`,
        'add --as UNIT to be one of them, or --around UNIT to stand in for all the others',
      );
    if (!units.has(keyOf(chosen))) {
      const near = nearest(chosen, names);
      return list.abandon(
        this.titlesAt,
        'which-unit',
        `no unit is named ${quote(chosen)}; the units are ${someOf(names, 100)}`,
        near === undefined ? 'name one of them' : `did you mean ${near}?`,
      );
    }
    const [sent, received]: [Direction, Direction] = options.as === undefined ? ['read', 'write'] : ['write', 'read'];
    const selected = vls.flatMap((vl) => {
      const source = valueOf(vl, 'source_unit');
      const sends = source !== undefined && keyOf(source) === keyOf(chosen);
      const receives = (element: SourceElement): boolean => this.receives(element, chosen, units, sends);
      const ports = vl.children.filter((port) => !this.destinations.has(port) || receives(port));
      this.checkEnds(vl, chosen, sends || receives(vl));
      return [
        ...(sends ? [facing(vl, sent, vl.children)] : []),
        ...(receives(vl) ? [facing(vl, received, ports)] : []),
      ];
    });
    noteAssumed(
      reading,
      `${options.as === undefined ? 'the bench around' : 'unit'} ${units.get(keyOf(chosen)) ?? ''} has ${selected.length} of the network's ${vls.length} VLs`,
    );
    return selected;
  }

  private unitsOf(vls: SourceElement[]): Map<string, string> {
    const texts = new Set(vls.flatMap((vl) => [...(this.destinations.get(vl) ?? [])]));
    const names = new Set([
      ...vls.flatMap((vl) => valueOf(vl, 'source_unit') ?? []),
      ...[...texts].flatMap(splitUnits),
    ]);
    const units = new Map(
      [...names]
        .reverse()
        .filter((name) => !EVERY_UNIT.test(name) && !ALL_BUT.test(name) && !name.includes('*'))
        .map((name) => [keyOf(name), name]),
    );
    // "FMS DU" is two units, if both are known by themselves.
    for (const [key, name] of units)
      if (name.includes(' ') && name.split(/ +/).every((word) => units.has(keyOf(word)))) units.delete(key);
    return units;
  }

  private receives(element: SourceElement, unit: string, units: Map<string, string>, isSource: boolean): boolean {
    return [...(this.destinations.get(element) ?? [])].some(
      (text) =>
        keyOf(text) === keyOf(unit) ||
        splitUnits(text).some((name) => {
          if (EVERY_UNIT.test(name)) return !isSource;
          const others = ALL_BUT.exec(name)?.[1];
          if (others !== undefined) return !isSource && !splitUnits(others).some((one) => keyOf(one) === keyOf(unit));
          if (name.includes('*')) return fitsPattern(keyOf(unit), keyOf(name));
          return (units.has(keyOf(name)) ? [name] : name.split(/ +/)).some((one) => keyOf(one) === keyOf(unit));
        }),
    );
  }

  /** Warns of a VL that may concern the unit, although its cells do not plainly say so. */
  private checkEnds(vl: SourceElement, unit: string, isSelected: boolean): void {
    if (isSelected) return;
    const subject = `VL ${valueOf(vl, 'vlid') ?? ''}`;
    const ends = [
      ['source_unit', 'source', valueOf(vl, 'source_unit')],
      [
        'dest_unit',
        'destination',
        this.destinations.has(vl) ? [...(this.destinations.get(vl) ?? [])].join(', ') : undefined,
      ],
    ] as const;
    for (const [attribute, end, text] of ends) {
      const at = vl.row?.cellOf('VL', attribute) ?? vl.row?.titlesAt ?? vl.at;
      if (text === undefined)
        this.context.list.doubt(at, 'doubtful-row', `${subject} has no ${end}, and is left out`, `fill in its ${end}`);
      else if (!ALL_BUT.test(text) && mentions(text, unit))
        this.context.list.doubt(
          at,
          'doubtful-row',
          `the ${end} of ${subject}, ${quote(text)}, is not taken for ${unit}`,
          'part the names of units with commas',
        );
    }
  }
}

const facing = (vl: SourceElement, direction: Direction, children: SourceElement[]): SourceElement => ({
  ...vl,
  attributes: new Map(vl.attributes).set('direction', { text: direction, at: vl.at }),
  children,
});
