import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { ifKnown, UNKNOWN } from '../../../core/frame/datagram.js';
import { type Details, detailsOf, hasDetails } from '../../../core/listing/details.js';
import type { Entry, View } from '../../../core/listing/entry.js';
import { out } from '../../process/output.js';
import { safe, toJson } from '../../process/terminal.js';
import { Remembered, Snippet, write } from './bytes.js';
import { FlowTexts } from './flow-texts.js';

const [OPEN, COMMA, ZERO] = [123, 44, 48];
const FRAME = new Snippet('{"frame":');
const SN = new Snippet('"sn":');
const LENGTH = new Snippet(',"length":');
const DATA = new Snippet(',"data":"');
const FRAGMENT = new Snippet(',"fragment":{"id":');
const OFFSET = new Snippet(',"offset":');
const MORE = new Snippet(',"more":true}}\n');
const LAST = new Snippet(',"more":false}}\n');
const END = new Snippet('"}\n');

const members = (fields: object): string => toJson(fields).slice(1, -1).replace(/.$/su, '$&,');

function textsOf({ datagram, port }: Entry): [string, string] {
  const { vl, bus, protocol, src, dst, srcPort, dstPort, echoType } = datagram;
  const udp = echoType === UNKNOWN;
  const addresses = {
    src: formatIp(src),
    srcPort: udp ? ifKnown(srcPort) : undefined,
    dst: formatIp(dst),
    dstPort: udp ? ifKnown(dstPort) : undefined,
  };
  return [
    members({ port: port?.port, vl: ifKnown(vl), bus: BUS_NAMES[bus] }),
    `${protocol === UNKNOWN ? '' : members(addresses)}"size":`,
  ];
}

/** `toJson` looks at every value for those that JSON lacks, which is slow. Only a signal or an age can be one. */
function detailsJson(details: Details): string {
  const isUnusual = (value: unknown): boolean =>
    typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
  const needsCare =
    details.ede !== undefined || isUnusual(details.ageMs) || Object.values(details.signals ?? {}).some(isUnusual);
  return needsCare ? toJson(details) : safe(JSON.stringify(details));
}

/** JSON Lines. */
export class JsonView implements View {
  private readonly texts = new FlowTexts(textsOf);
  private readonly seconds = new Remembered((sec) => `"time":${sec}`);

  constructor(private readonly ede: boolean) {}

  write(entry: Entry): void {
    const { datagram, frame } = entry;
    const text = this.texts.of(entry);
    out.reserve(160 + text.length + 2 * datagram.dataSize);
    let at = frame
      ? write.byte(write.number(write.text(out.at, FRAME), entry.number), COMMA)
      : write.byte(out.at, OPEN);
    if (entry.sec >= 0) at = write.byte(this.writeTime(at, entry), COMMA);
    at = write.text(at, text.beforeSn);
    if (datagram.sn !== UNKNOWN) at = write.byte(write.number(write.text(at, SN), datagram.sn), COMMA);
    at = write.number(write.text(at, text.beforeSize), datagram.size);
    if (frame) at = write.number(write.text(at, LENGTH), entry.length);
    at = write.hex(write.text(at, DATA), datagram.bytes, datagram.dataStart, datagram.dataSize);
    out.at = write.text(at, END);
    if (this.ede || hasDetails(entry)) this.addDetails(entry);
  }

  /** Seconds with every digit that the source has, which a double could not hold. */
  private writeTime(start: number, { sec, nsec }: Entry): number {
    let at = write.text(start, this.seconds.of(sec));
    if (nsec === 0) return at;
    for (at = write.nanoseconds(at, nsec); out.buffer[at - 1] === ZERO;) at--;
    return at;
  }

  private addDetails(entry: Entry): void {
    const { message, datagram, flaws, port, refresh, frame } = entry;
    if (frame?.isFragment && frame.afdx && flaws === 0 && frame.echoType === UNKNOWN) {
      const at = write.number(
        write.text(write.number(write.text(out.at - 2, FRAGMENT), frame.ipId), OFFSET),
        frame.fragmentOffset,
      );
      out.at = write.text(at, frame.moreFragments ? MORE : LAST);
      return;
    }
    let text: string;
    // Sampling values come at full rate, and seldom have more to say than this.
    if (
      message?.ageMs !== undefined &&
      Number.isFinite(message.ageMs) &&
      !this.ede &&
      flaws + message.lost === 0 &&
      datagram.echoType === UNKNOWN &&
      port?.signals.length === 0
    ) {
      text = `"fresh":${String(message.fresh)},"ageMs":${message.ageMs}${refresh === undefined ? '' : `,"refresh":${refresh}`}}`;
    } else text = detailsJson(detailsOf(entry, this.ede)).slice(1);
    if (text === '}') return;
    out.at -= 2;
    out.text(`,${text}\n`);
  }
}
