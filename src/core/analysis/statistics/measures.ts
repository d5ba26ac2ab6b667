import { FLOAT_ZERO, round } from '../../support/values.js';

export interface Range {
  min: number;
  mean: number;
  max: number;
}

/** The least, mean and greatest of a series. */
export class Spread {
  count = 0;
  min = Infinity;
  max = -Infinity;
  sum = FLOAT_ZERO;

  get mean(): number {
    return this.sum / this.count;
  }

  add(value: number): void {
    this.count++;
    this.sum += value;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
  }

  addMany(count: number, sum: number, min: number, max: number): void {
    this.count += count;
    this.sum += sum;
    if (min < this.min) this.min = min;
    if (max > this.max) this.max = max;
  }

  /** In units of `unit`; undefined for an empty series. */
  range(unit = 1, digits = 3): Range | undefined {
    if (this.count === 0) return undefined;
    return {
      min: round(this.min / unit, digits),
      mean: round(this.mean / unit, digits),
      max: round(this.max / unit, digits),
    };
  }
}

export interface Bins {
  start: number;
  width: number;
  values: number[];
}

/** A histogram of fixed size for values of unknown range: its bins double in width until everything fits. */
export class Histogram {
  private values: Float64Array;
  /** Bins lie on multiples of their width; `first` is the multiple at which ours begin. */
  private first = NaN;
  private low = Infinity;
  private high = -Infinity;

  constructor(
    public width: number,
    private readonly size: number,
  ) {
    this.values = new Float64Array(size);
  }

  add(value: number, weight = 1): void {
    if (value < this.low) this.low = value;
    if (value > this.high) this.high = value;
    let at = Math.floor(value / this.width) - this.first;
    if (!(at >= 0 && at < this.size)) {
      this.refit();
      at = Math.floor(value / this.width) - this.first;
    }
    this.values[at] = (this.values[at] ?? 0) + weight;
  }

  /** From the first value to the last; undefined when there is none. */
  bins(): Bins | undefined {
    if (Number.isNaN(this.first)) return undefined;
    const [from, to] = [Math.floor(this.low / this.width), Math.floor(this.high / this.width)];
    return {
      start: from * this.width,
      width: this.width,
      values: [...this.values.subarray(from - this.first, to - this.first + 1)],
    };
  }

  private refit(): void {
    const { values, first, width } = this;
    while (Math.floor(this.high / this.width) - Math.floor(this.low / this.width) >= this.size) this.width *= 2;
    this.first = Math.floor(this.low / this.width);
    this.values = new Float64Array(this.size);
    for (const [i, weight] of values.entries()) {
      const at = Math.floor(((first + i) * width) / this.width) - this.first;
      if (weight !== 0) this.values[at] = (this.values[at] ?? 0) + weight;
    }
  }
}
