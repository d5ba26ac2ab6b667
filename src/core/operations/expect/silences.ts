// A sender has stopped if it is quiet for three of its periods, and for 250 ms. Where no period is stated, the second longest
// gap between its messages serves as one, so that a pause counts as normal only once it has recurred:
//
//     gaps of 50 50 60, and then 1830 ms of silence      it has stopped
//     gaps of 20 1600 20, and then 2500 ms               it has stopped, twice
//     gaps of 20 700 20 700 20, and then 500 ms          it sends in bursts
import type { PortEntry } from '../../board/reports.js';

const STOPPED_AFTER_PERIODS = 3;
const LEAST_STOP_MS = 250;
/** For a sampling port whose period is neither stated nor measured. */
const STALE_MS = 1000;
/** Queued messages that span less than this are a burst, and have no period. */
const BURST_MS = 100;
const GAPS_KEPT = 1000;

const limitFor = (periodMs: number): number => Math.max(STOPPED_AFTER_PERIODS * periodMs, LEAST_STOP_MS);

/** The gaps between a port's messages in a window. Messages from before the window also help to estimate the period. */
export class Silences {
  /** The messages in the window. */
  messages = 0;
  lastMs = -Infinity;
  private firstMs = 0;
  private longestInsideMs = 0;
  private twoLongestMs: number[] = [];
  private readonly firstGapsMs: number[] = [];

  add(atMs: number): void {
    const gapMs = atMs - this.lastMs;
    if (atMs >= 0 && this.messages++ === 0) this.firstMs = atMs;
    else if (atMs >= 0) this.longestInsideMs = Math.max(this.longestInsideMs, gapMs);
    this.lastMs = atMs;
    if (gapMs === Infinity) return;
    this.twoLongestMs = [...this.twoLongestMs, gapMs].sort((a, b) => b - a).slice(0, 2);
    if (this.firstGapsMs.length < GAPS_KEPT) this.firstGapsMs.push(gapMs);
  }

  /** The longest silence of a window of `forMs`, and how long one may be. */
  measure({ type, periodMs }: PortEntry, forMs: number, maxAgeMs?: number): { longestMs: number; limitMs: number } {
    const longestMs = Math.max(this.longestInsideMs, forMs - this.lastMs);
    const statedMs = maxAgeMs ?? (periodMs && limitFor(periodMs));
    if (statedMs !== undefined) return { longestMs: Math.max(longestMs, this.firstMs), limitMs: statedMs };
    if (type !== 'sampling' && !this.isRegular) return { longestMs, limitMs: Infinity };
    const gapMs = this.twoLongestMs.at(-1);
    return { longestMs, limitMs: gapMs === undefined ? STALE_MS : limitFor(gapMs) };
  }

  /** A queue carries a stream, and not events, if most of its gaps are within a factor of two of their median. */
  private get isRegular(): boolean {
    const gapsMs = this.firstGapsMs.toSorted((a, b) => a - b);
    const medianMs = gapsMs[gapsMs.length >> 1] ?? 0;
    const near = gapsMs.filter((ms) => ms >= medianMs / 2 && ms <= 2 * medianMs);
    return near.length > Math.max(1, gapsMs.length / 2) && gapsMs.reduce((sum, ms) => sum + ms) >= BURST_MS;
  }
}
