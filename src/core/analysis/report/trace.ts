/** Seconds from the first packet, and a value for each. Null breaks the line. */
export interface Points {
  times: number[];
  values: (number | null)[];
  /** Some were left out. */
  thinned: boolean;
}

interface Bucket {
  lowUs: number;
  low: number;
  highUs: number;
  high: number;
  /** When a value could not be used, if one could not. */
  breakUs: number | undefined;
  count: number;
}

function merge(into: Bucket, other: Bucket): void {
  if (other.low < into.low) [into.low, into.lowUs] = [other.low, other.lowUs];
  if (other.high >= into.high) [into.high, into.highUs] = [other.high, other.highUs];
  into.breakUs ??= other.breakUs;
  into.count += other.count;
}

/**
 * A value over time, in bounded memory. Time is cut into buckets, which double in width whenever there are too many. Each
 * keeps its lowest and its highest value with their true times, so a single spike is never lost.
 */
export class Trace {
  private buckets = new Map<number, Bucket>();
  private widthUs = 1;

  constructor(private readonly mostBuckets: number) {}

  /** NaN and the infinities cannot be drawn, and leave a break. */
  add(timeUs: number, value: number): void {
    const usable = Number.isFinite(value);
    const [low, high] = usable ? [value, value] : [Infinity, -Infinity];
    this.put(timeUs, { lowUs: timeUs, low, highUs: timeUs, high, breakUs: usable ? undefined : timeUs, count: 1 });
    while (this.buckets.size > this.mostBuckets) {
      const narrow = this.buckets;
      this.buckets = new Map();
      this.widthUs *= 2;
      for (const bucket of narrow.values()) this.put(bucket.lowUs, bucket);
    }
  }

  /** With `breaksAtSilence`, no line is drawn across a pause of over three times the median gap. */
  points(breaksAtSilence: boolean): Points {
    const buckets = [...this.buckets.values()].sort((a, b) => a.lowUs - b.lowUs);
    const gaps = buckets.slice(1).map(({ lowUs }, i) => lowUs - (buckets[i]?.lowUs ?? 0));
    const longestUs = 3 * Math.max(this.widthUs, gaps.toSorted((a, b) => a - b)[gaps.length >> 1] ?? 0);
    const points = buckets.flatMap(({ lowUs, low, highUs, high, breakUs }, i) => {
      const own = new Map<number, number | null>();
      if (low <= high) own.set(lowUs, low).set(highUs === lowUs && high > low ? highUs + 0.001 : highUs, high);
      if (breakUs !== undefined && !own.has(breakUs)) own.set(breakUs, null);
      if (breaksAtSilence && (gaps[i] ?? 0) > longestUs) own.set(lowUs + (gaps[i] ?? 0) / 2, null);
      return [...own].sort(([a], [b]) => a - b);
    });
    return {
      times: points.map(([timeUs]) => Math.round(timeUs * 1000) / 1e9),
      values: points.map(([, value]) => value),
      thinned: buckets.some(({ count }) => count > 1),
    };
  }

  private put(timeUs: number, bucket: Bucket): void {
    const key = Math.floor(timeUs / this.widthUs);
    const known = this.buckets.get(key);
    if (known) merge(known, bucket);
    else this.buckets.set(key, bucket);
  }
}
