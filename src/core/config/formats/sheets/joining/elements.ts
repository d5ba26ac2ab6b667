// The VLs and ports that the tables have named so far, and how to find one by its keys.
import { quote } from '../../../../support/words.js';
import type { ProblemList } from '../../../validation/problems.js';
import { cellName, createElement, type SourceElement, START } from '../../../validation/source.js';
import { meaningOf, sameValue } from '../meaning/rows.js';

export const valueOf = (element: SourceElement | undefined, name: string): string | undefined =>
  element && meaningOf(element.kind, name, element.attributes.get(name));

export const highestSubVl = (vl: SourceElement): number =>
  vl.children.reduce((most, port) => Math.max(most, Number(valueOf(port, 'subvl_id')) || 1), 1);

/** Whether two elements agree in these attributes, where both have them. */
export const agree = (one: SourceElement, other: SourceElement, ...names: string[]): boolean =>
  names.every((name) => {
    const [first, second] = [one.attributes.get(name), other.attributes.get(name)];
    return !first || !second || sameValue(one.kind, name, first, second);
  });

/** A port may carry several messages, and a VL go to several units, so rows may differ in these. */
const MAY_DIFFER = ['message', 'message_size', 'message_period', 'frame_size', 'dest_unit', 'spelled'];

/** No real document has more of one name. Keeping no more stops a broken one from making look-ups quadratic. */
const MOST_NAMESAKES = 256;

function addTo<T>(index: Map<string, T[]>, key: string, item: T): void {
  const items = index.get(key);
  if (!items) index.set(key, [item]);
  else if (items.length < MOST_NAMESAKES && !items.includes(item)) items.push(item);
}

export class ElementIndex {
  readonly root = createElement('configuration', START);
  readonly vlOfPort = new Map<SourceElement, SourceElement>();
  private readonly vls = new Map<string, SourceElement[]>();
  private readonly ports = new Map<string, SourceElement[]>();
  private readonly numbers = new Map<SourceElement, number>();

  constructor(private readonly list: ProblemList) {}

  vlsWithId(id: string): SourceElement[] {
    return this.vls.get(`id ${id}`) ?? [];
  }

  vlsNamed(name: string | undefined): SourceElement[] {
    return name === undefined ? [] : (this.vls.get(`name ${name}`) ?? []);
  }

  get vlNames(): string[] {
    return this.root.children.flatMap((vl) => valueOf(vl, 'name') ?? []);
  }

  /** The ports with this name, message, portid or dest_port, in one VL or in all. */
  portsWith(key: string, value: string | undefined, vl?: SourceElement): SourceElement[] {
    const kind = key === 'message' ? 'name' : key;
    const found =
      this.ports.get(`${vl ? (this.numbers.get(vl) ?? '') : ''} ${kind} ${value?.toLowerCase() ?? ''}`) ?? [];
    const exact = found.filter((port) => [valueOf(port, kind), valueOf(port, 'message')].includes(value));
    return exact.length > 0 ? exact : found;
  }

  addVl(cells: SourceElement): SourceElement {
    const vl = { ...cells, attributes: new Map(), children: [] };
    this.numbers.set(vl, this.root.children.push(vl));
    this.merge(vl, cells);
    return vl;
  }

  addPort(vl: SourceElement, port: SourceElement): SourceElement {
    vl.children.push(port);
    this.vlOfPort.set(port, vl);
    this.index(port, port);
    return port;
  }

  merge(into: SourceElement, from: SourceElement): void {
    let isNews = false;
    for (const [name, cell] of from.attributes) {
      const earlier = into.attributes.get(name);
      if (earlier?.text === cell.text) continue;
      isNews = true;
      if (!earlier) into.attributes.set(name, cell);
      else if (!MAY_DIFFER.includes(name) && !sameValue(into.kind, name, earlier, cell)) {
        const message = `${name} ${quote(cell.text)} contradicts ${quote(earlier.text)} in ${cellName(earlier.at)}`;
        this.list.error(
          cell.at,
          'conflicting-rows',
          message,
          `make them agree, or fill the cell on the ${into.kind}'s first row only`,
        );
      }
    }
    if (isNews) this.index(into, from);
  }

  private index(element: SourceElement, keys: SourceElement): void {
    if (element.kind === 'VL') {
      for (const [kind, name] of [
        ['id', 'vlid'],
        ['name', 'name'],
      ] as const)
        if (keys.attributes.has(name)) addTo(this.vls, `${kind} ${valueOf(keys, name) ?? ''}`, element);
      return;
    }
    const vl = this.vlOfPort.get(element);
    for (const key of vl ? ['name', 'message', 'portid', 'dest_port'] : []) {
      const value = valueOf(keys, key)?.toLowerCase();
      for (const scope of value === undefined ? [] : ['', this.numbers.get(vl as SourceElement)])
        addTo(this.ports, `${scope ?? ''} ${key === 'message' ? 'name' : key} ${value ?? ''}`, element);
    }
  }
}
