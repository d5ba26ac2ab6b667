// Moves objects from one thread to another. A message keeps their fields and the links between them. It loses their classes,
// and would copy the objects that both threads have already, so those two things are sent beside it.
import { PROTOTYPES } from './classes.js';

export interface Parcel<T> {
  content: T;
  /** Each object that has a class, with that class's place in PROTOTYPES. */
  instances: [object, number][];
}

/** Goes through all that can be reached from `root`. An object for which `swap` gives another is replaced, and not entered. */
function walk(root: object, swap: (value: object) => object | undefined): Set<object> {
  const seen = new Set([root]);
  const visit = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
    const other = swap(value);
    if (!other) seen.add(value);
    return other ?? value;
  };
  for (const holder of seen) {
    if (holder instanceof Map) {
      const entries = [...(holder as Map<unknown, unknown>)];
      holder.clear();
      for (const [key, value] of entries) holder.set(visit(key), visit(value));
    } else if (holder instanceof Set) {
      const items = [...(holder as Set<unknown>)];
      holder.clear();
      for (const item of items) holder.add(visit(item));
    } else
      for (const [key, value] of Object.entries(holder)) {
        const kept = visit(value);
        if (typeof value === 'object' && kept !== value) Reflect.set(holder, key, kept);
      }
  }
  return seen;
}

/** `common` lists the objects that the receiver has too, in the same order. The content is of no use here afterwards. */
export function pack<T extends object>(content: T, common: readonly unknown[]): Parcel<T> {
  const marks = new Map(common.map((value, commonAt) => [value, { commonAt }]));
  const places = new Map(PROTOTYPES.map((prototype, i) => [prototype, i]));
  const plain: unknown[] = [Object, Array, Map, Set].map(({ prototype }) => prototype);
  const instances = [...walk(content, (value) => marks.get(value))].flatMap((value): [object, number][] => {
    const prototype = Object.getPrototypeOf(value) as object;
    const place = places.get(prototype);
    if (place !== undefined) return [[value, place]];
    if (plain.includes(prototype)) return [];
    throw new Error(`a ${value.constructor.name} cannot be moved to another thread`);
  });
  return { content, instances };
}

export function unpack<T extends object>({ content, instances }: Parcel<T>, common: readonly unknown[]): T {
  walk(content, (value) => ('commonAt' in value ? (common[value.commonAt as number] as object) : undefined));
  for (const [value, place] of instances) Object.setPrototypeOf(value, PROTOTYPES[place] ?? null);
  return content;
}
