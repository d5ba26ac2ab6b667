// --vl, --port, --from and --to. They choose what is reported, and never what is concluded: the whole capture is followed.
import type { Packet } from '../../capture/packet.js';
import { AfdxError, usageError } from '../../support/errors.js';
import { parseDurationMs } from '../../support/values.js';
import { quote } from '../../support/words.js';
import { isWithin, type Span } from '../tally.js';
import { type ConfigIndex, findPorts, type KnownPort } from './config-index.js';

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

export interface ScopeOptions {
  /** Only from this time on, before that time, and of these VLs or these ports. */
  from?: Moment;
  to?: Moment;
  vls?: readonly number[];
  ports?: readonly string[];
}

/** The part of a capture that results are reported for. Each of its fields is undefined where all was asked for. */
export class Scope {
  /** By VL, 1 for those that were asked for, by their ids or their ports. */
  readonly vls: Uint8Array | undefined;
  readonly ports: ReadonlySet<KnownPort> | undefined;
  /** From --from, and up to but not including --to. It is filled in when the first packet comes. */
  readonly window: Span | undefined;
  /** Where the latest packet lies, and the times that lie there too: before the window, inside it, or past it. */
  isInside = true;
  isPast = false;
  side: Span = { fromUs: -Infinity, toUs: Infinity };

  constructor(
    private readonly options: ScopeOptions,
    configIndex: ConfigIndex | undefined,
  ) {
    const { vls, from, to } = options;
    const ports = options.ports?.flatMap((name) => findPorts(name, configIndex));
    const ids = ports?.map(({ vl }) => vl.id).filter((id) => vls?.includes(id) ?? true) ?? vls;
    this.ports = ports && new Set(ports);
    this.vls = ids && new Uint8Array(0x10000);
    for (const id of ids ?? []) this.vls?.fill(1, id, id + 1);
    this.window = (from ?? to) && { fromUs: -Infinity, toUs: Infinity };
  }

  hasVl(vl: number): boolean {
    return !this.vls || this.vls[vl] === 1;
  }

  hasAnyOf(ports: readonly KnownPort[] | undefined): boolean {
    return !this.ports || (ports?.some((port) => this.ports?.has(port)) ?? false);
  }

  /** Takes the latest packet's time. True if that has crossed an end of the window. */
  moveTo(timeUs: number): boolean {
    const { window, side } = this;
    if (!window || (timeUs >= side.fromUs && timeUs < side.toUs)) return false;
    this.isInside = isWithin(window, timeUs);
    this.isPast = timeUs >= window.toUs;
    const outside = this.isPast ? { fromUs: window.toUs, toUs: Infinity } : { fromUs: -Infinity, toUs: window.fromUs };
    this.side = this.isInside ? window : outside;
    return true;
  }

  /** Places the window by the capture's first packet. Times count from --from, and this returns how long after the packet that is. */
  open(first: Packet): number {
    const { from, to } = this.options;
    const [fromUs, toUs] = [from ? usAfter(first, from) : -Infinity, to ? usAfter(first, to) : Infinity];
    if (from && toUs <= fromUs)
      throw usageError('--to is not later than --from', 'give both from the first packet, as in --from 10s --to 12s');
    const originUs = Math.max(0, fromUs);
    // Half a nanosecond keeps binary noise from moving a packet that lies just on an end.
    if (this.window) Object.assign(this.window, { fromUs: fromUs - originUs - 0.0005, toUs: toUs - originUs - 0.0005 });
    this.side = this.window ?? this.side;
    return originUs;
  }
}
