import { itemAt } from '../../support/present.js';

/** Draws values from a seed, always in the same order. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = seed >>> 0;
  }

  /** From 0 up to 1: a counter, scrambled by multiplying and shifting. */
  next() {
    let bits = (this.state = (this.state + 0x9e3779b9) >>> 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  between(low: number, high: number) {
    return low + this.next() * (high - low);
  }

  integer(low: number, high: number) {
    return Math.floor(this.between(low, high + 1));
  }

  chance(share: number) {
    return this.next() < share;
  }

  pick<const T extends readonly [unknown, ...unknown[]]>(values: T): T[number];
  /** Undefined for an empty list. */
  pick<T>(values: readonly T[]): T | undefined;
  pick<T>(values: readonly T[]) {
    return values[this.integer(0, values.length - 1)];
  }

  /** The same, from a list that must not be empty. */
  pickOne<T>(values: readonly T[]) {
    return itemAt(values, this.integer(0, values.length - 1));
  }

  /** A value in a range, as often at either limit as anywhere between. */
  upToLimits(low: number, high: number) {
    return this.pick([low, high, this.between(low, high)]);
  }
}
