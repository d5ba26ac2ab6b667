import { AfdxError } from '../../../support/errors.js';
import { DataType, type Header, PacketFlag, readCounter } from './header.js';

const TICKS_A_SECOND = 1e7;
const COUNTER_RANGE = 2 ** 48;
const NTP_TO_UNIX_S = 2_208_988_800;
const TIME_FORMATS = ['chapter 4 binary', 'IEEE 1588', 'a 64-bit counter', 'a reserved format'];

interface Time {
  sec: number;
  nsec: number;
}

const fromBcd = (bits: number): number => Number(bits.toString(16).replace(/[a-f]/, 'x'));

/**
 * Turns the recorder's 10 MHz relative time counter into Unix time. A time packet pairs one count with a time: if count 1,000
 * was 12:00:00, a frame at count 26,000 came at 12:00:00.0025. Only the first time packet is used, since resynchronising
 * at each would put steps of some microseconds into the gaps between frames.
 */
export class RecorderClock {
  /** The result of the last `read`. */
  sec = 0;
  nsec = 0;
  isSet = false;
  /** The year that had to be assumed. */
  assumedYear: number | undefined = undefined;
  private origin = { counter: 0, sec: 0, nsec: 0 };

  constructor(private readonly year: number | undefined) {}

  /** Takes a time packet whose data starts at `at`. A packet with no valid time is ignored. */
  set(view: DataView, at: number, { type, counter, bodyAt, bodyEnd }: Header): void {
    const size = bodyEnd - bodyAt;
    if (this.isSet || size < 10) return;
    const format = view.getUint32(at, true);
    const time =
      type === DataType.time
        ? this.fromBcdTime(view, at + 4, format, size)
        : fromNetworkTime(view, at + 4, format, size);
    if (time && time.sec >= 0 && time.nsec < 1e9) [this.origin, this.isSet] = [{ counter, ...time }, true];
  }

  /** Reads the intra-packet timestamp at `at`, in the format that the packet's flags give. */
  read(view: DataView, at: number, flags: number): void {
    if (flags & PacketFlag.secondaryTimes) {
      const format = (flags >> 2) & 3;
      if (format !== 1)
        throw new AfdxError(
          'bad-capture',
          `its frames are timed in ${TIME_FORMATS[format] ?? ''}, which cannot be read`,
          'have the recorder time frames by its relative time counter',
        );
      this.nsec = Math.min(999_999_999, view.getUint32(at, true));
      this.sec = view.getUint32(at + 4, true);
      return;
    }
    const { origin } = this;
    let ticks = readCounter(view, at) - origin.counter;
    if (this.isSet) ticks -= Math.round(ticks / COUNTER_RANGE) * COUNTER_RANGE;
    const whole = Math.floor((ticks + origin.nsec / 100) / TICKS_A_SECOND);
    this.sec = origin.sec + whole;
    this.nsec = ((ticks - whole * TICKS_A_SECOND) * 100 + origin.nsec) | 0;
    if (this.sec < 0) this.sec = this.nsec = 0;
  }

  private fromBcdTime(view: DataView, at: number, format: number, size: number): Time | undefined {
    const [seconds = 0, hours = 0, days = 0] = [0, 2, 4].map((i) => view.getUint16(at + i, true));
    const [hasDate, isLeap] = [format & 0x200, format & 0x100];
    if (hasDate && size < 12) return undefined;
    const year = hasDate ? fromBcd(view.getUint16(at + 6, true) & 0x3fff) : (this.year ?? (isLeap ? 1972 : 1970));
    this.assumedYear = hasDate || this.year !== undefined ? undefined : year;
    const [month, day] = hasDate ? [fromBcd((days >> 8) & 0x1f) - 1, fromBcd(days & 0xff)] : [0, fromBcd(days & 0x3ff)];
    // A recorder with no source of time may count from day 0.
    const ms = Date.UTC(
      year,
      month,
      Math.max(day, Number(year === 1970)),
      fromBcd((hours >> 8) & 0x3f),
      fromBcd(hours & 0x7f),
      fromBcd((seconds >> 8) & 0x7f),
    );
    return { sec: ms / 1000, nsec: fromBcd(seconds & 0xff) * 1e7 };
  }
}

function fromNetworkTime(view: DataView, at: number, format: number, size: number): Time | undefined {
  if (size < 12) return undefined;
  const [sec, fraction] = [view.getUint32(at, true), view.getUint32(at + 4, true)];
  return format & 0xf0
    ? { sec, nsec: fraction }
    : { sec: sec - NTP_TO_UNIX_S, nsec: Math.floor((fraction * 1e9) / 2 ** 32) };
}
