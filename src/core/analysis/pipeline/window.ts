// --from and --to: the stretch of a capture that is looked at.
import type { CaptureInterface } from '../../capture/interface.js';
import { Packet } from '../../capture/packet.js';
import { AfdxError, usageError } from '../../support/errors.js';
import { parseDurationMs } from '../../support/values.js';
import { quote } from '../../support/words.js';

/** Seconds and nanoseconds since the first packet, since the midnight before it, or since 1970. */
export interface Moment {
  since: 'start' | 'midnight' | 'epoch';
  sec: number;
  nsec: number;
}

const DAY_S = 86_400;

/** A duration such as 1.5s, an ISO time, or a time of day as listings show it. Times with no zone are UTC. */
export function parseMoment(given: string): Moment {
  const text = given.trim();
  if (/^[\d.]+ ?[a-zµ]+$|^0$/.test(text)) {
    const ns = Math.round(1e6 * (text === '0' ? 0 : parseDurationMs(text)));
    return { since: 'start', sec: Math.floor(ns / 1e9), nsec: ns % 1e9 };
  }
  const [, day, clock, digits = '', zone = 'Z'] =
    /^(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](\d{1,9}))?(Z|[+-]\d\d:?\d\d)?$/i.exec(
      text,
    ) ?? [];
  const ms = Date.parse(`${day ?? '1970-01-01'}T${clock ?? ''}${zone.toUpperCase()}`);
  if (Number.isNaN(ms) || (day && !new Date(day).toISOString().startsWith(day)))
    throw new AfdxError(
      'bad-value',
      `${quote(given)} is not a time`,
      'give the time since the first packet, such as 1.5s, or one such as 2026-03-01T12:00:05.25Z or 12:00:05.25',
    );
  return { since: day ? 'epoch' : 'midnight', sec: ms / 1000, nsec: Number(digits.padEnd(9, '0')) };
}

function usAfter(first: Packet, { since, sec, nsec }: Moment): number {
  if (since === 'start') return sec * 1e6 + nsec / 1000;
  let seconds = sec - (since === 'epoch' ? first.sec : first.sec % DAY_S);
  // A time of day that is long past when the capture starts is tomorrow's.
  if (since === 'midnight' && seconds < -DAY_S / 2) seconds += DAY_S;
  return seconds * 1e6 + (nsec - first.nsec) / 1000;
}

/** From `from`, and up to but not including `to`. */
export class TimeWindow {
  /** The capture's first packet, and the window's ends in microseconds after it. */
  first: Packet | undefined = undefined;
  fromUs = -Infinity;
  toUs = Infinity;
  private lastUs = 0;
  private inside = 0;
  private readonly ended = new Set<CaptureInterface>();

  constructor(
    private readonly from: Moment | undefined,
    private readonly to: Moment | undefined,
  ) {}

  /** Says so if the window holds nothing, since a listing would then look like a silent bus. */
  get remark(): string | undefined {
    if (!this.first || this.inside > 0) return undefined;
    const start = new Date(this.first.sec * 1000 + this.first.nsec / 1e6).toISOString();
    return `no packet lies between --from and --to; the capture starts at ${start}, and was read for ${Number((this.lastUs / 1e6).toFixed(6))} s`;
  }

  /** A stand-in for a packet at the window's start, if the capture began before that. Time is counted from it. */
  get opening(): Packet | undefined {
    const { first, fromUs } = this;
    if (!first || fromUs <= 0) return undefined;
    const nsec = first.nsec + Math.round((fromUs % 1e6) * 1000);
    const sec = first.sec + Math.floor(fromUs / 1e6) + Math.floor(nsec / 1e9);
    return new Packet(first.source, first.bytes, 0, 0, 0, sec, nsec % 1e9);
  }

  place(packet: Packet): 'before' | 'inside' | 'after' {
    if (!this.first) this.open(packet);
    // Half a nanosecond keeps binary noise from moving a packet that lies just on an end.
    const us = (this.lastUs = (this.first ?? packet).usUntil(packet)) + 0.0005;
    if (us >= this.fromUs && us < this.toUs) {
      this.inside++;
      return 'inside';
    }
    packet.source.recording[us < this.fromUs ? 'precedesWindow' : 'outlastsWindow'] = true;
    // What was dropped just before an interface's first packet past the end may have lain within.
    if (us < this.fromUs || this.ended.has(packet.source))
      (packet.source.parent ?? packet.source).dropsOutside += packet.dropped;
    else this.ended.add(packet.source);
    return us < this.fromUs ? 'before' : 'after';
  }

  private open(first: Packet): void {
    this.first = first;
    if (this.from) this.fromUs = usAfter(first, this.from);
    if (this.to) this.toUs = usAfter(first, this.to);
    if (this.from && this.toUs <= this.fromUs)
      throw usageError('--to is not later than --from', 'give both from the first packet, as in --from 10s --to 12s');
  }
}
