const EXACT = 1024;
const STEPS_PER_OCTAVE = 64;

/** Percentiles in fixed memory: exact for whole numbers below 1024, and above that rounded up by at most 1.1%. */
export class Quantiles {
  private readonly buckets = new Float64Array(EXACT + 32 * STEPS_PER_OCTAVE);
  count = 0;
  private max = 0;

  add(value: number): void {
    const whole = Math.max(0, Math.round(value));
    const bucket = whole < EXACT ? whole : EXACT + Math.ceil(Math.log2(whole / EXACT) * STEPS_PER_OCTAVE);
    const at = Math.min(bucket, this.buckets.length - 1);
    this.buckets[at] = (this.buckets[at] ?? 0) + 1;
    this.count++;
    this.max = Math.max(this.max, whole);
  }

  /** Undefined until there is a value. */
  summary(): { p50: number; p99: number; max: number } | undefined {
    return this.count === 0 ? undefined : { p50: this.at(0.5), p99: this.at(0.99), max: this.max };
  }

  private at(fraction: number): number {
    let seen = 0;
    const bucket = this.buckets.findIndex((count) => (seen += count) >= fraction * this.count);
    return bucket < EXACT ? bucket : Math.min(this.max, Math.ceil(EXACT * 2 ** ((bucket - EXACT) / STEPS_PER_OCTAVE)));
  }
}
