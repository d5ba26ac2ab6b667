import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { dataOf, UNKNOWN } from '../../../core/frame/datagram.js';
import { type Details, detailsOf, hasDetails, own } from '../../../core/listing/details.js';
import type { Entry, View } from '../../../core/listing/entry.js';
import { showValue } from '../../../core/signals/codec.js';
import { toHex } from '../../../core/support/values.js';
import { out } from '../../process/output.js';
import { ink, safe } from '../../process/terminal.js';
import { Remembered, Snippet, write } from './bytes.js';
import { FlowTexts } from './flow-texts.js';
import { dumpOf, markedHex } from './payloads.js';

/** On a terminal, a longer frame is cut. A message, and anything in a pipe, is shown whole. */
const TERMINAL_BYTES = 32;

function describeSignals({ signals, signalStatus, outOfRange }: Details, entry: Entry): string[] {
  return (entry.port?.signals ?? []).map((signal) => {
    const { name } = signal;
    const value = own(signals, name);
    const status = own(signalStatus, name);
    const marks =
      (status && status !== 'normal' ? ink.yellow(` (${status})`) : '') +
      (outOfRange?.includes(name) ? ink.red(' (out of range)') : '');
    return `${ink.green(safe(name))}=${value === undefined ? '?' : safe(showValue(signal, value))}${marks}`;
  });
}

function describeDetails(details: Details, entry: Entry): (string | false | undefined)[] {
  const { protocol, daqbios, fragment, icmp, ede, problems, lost, ageMs } = details;
  return [
    ...(details.signals ? describeSignals(details, entry) : []),
    protocol && ink.dim(`not AFDX: ${daqbios ? `DAQBIOS ${daqbios}` : protocol}`),
    fragment && `fragment id ${fragment.id} at ${fragment.offset}${fragment.more ? '' : ', last'}`,
    icmp && `echo ${icmp.type} ${icmp.id}/${icmp.sequence}`,
    ede && `EDE sn ${ede.sn} time ${ede.timestamp} crc ${ede.crcX} ${ede.crcY}`,
    ageMs !== undefined && ink.dim(`${details.fresh ? 'fresh' : 'read before'}, ${ageMs.toFixed(1)} ms old`),
    lost !== undefined && ink.red(`${lost} lost`),
    problems && ink.red(`[${problems.join(' ')}]`),
  ];
}

const LINE_FEED = 10;
const SN = new Snippet('SN ');
const BYTES = new Snippet(' B');
const NUMBER_WIDTH = 5;

/** A line for each record, with its time of day in UTC. */
export class TextView implements View {
  private readonly texts = new FlowTexts((entry) => this.textsOf(entry));
  /** What a time stands between: the codes that make it dim, if there is colour. */
  private readonly dim = ink.dim('|').split('|');
  private readonly clock = new Remembered(
    (sec) => (this.dim[0] ?? '') + new Date(sec * 1000).toISOString().slice(11, 19),
  );
  private readonly afterTime = new Snippet(`${this.dim[1] ?? ''}  `);
  private readonly cuts = process.stdout.isTTY;

  constructor(
    private readonly ede: boolean,
    private readonly nameWidth: number,
    private readonly dumps = false,
  ) {}

  write(entry: Entry): void {
    const { datagram, frame, refresh, changed } = entry;
    const { sn, dataSize } = datagram;
    if (refresh !== undefined) out.text(`#${refresh}  `);
    const text = this.texts.of(entry);
    out.reserve(160 + text.length + 2 * dataSize);
    let { at } = out;
    if (frame) {
      const { number } = entry;
      if (number < 10_000) at = write.spaces(at, NUMBER_WIDTH - String(number).length);
      at = write.spaces(write.number(at, number), 2);
    }
    // The last three digits are written over, which leaves microseconds.
    if (entry.sec >= 0)
      at = write.text(write.nanoseconds(write.text(at, this.clock.of(entry.sec)), entry.nsec) - 3, this.afterTime);
    at = write.text(at, text.beforeSn);
    if (sn !== UNKNOWN) at = write.spaces(write.number(write.text(at, SN), sn), sn < 10 ? 4 : sn < 100 ? 3 : 2);
    out.at = at = write.text(write.number(write.text(at, text.beforeSize), datagram.size), BYTES);
    if (dataSize > 0 && !this.dumps) {
      if (changed) out.text(`  ${markedHex(dataOf(datagram), changed)}`);
      else if (this.cuts && frame && dataSize > TERMINAL_BYTES)
        out.text(`  ${toHex(dataOf(datagram).subarray(0, TERMINAL_BYTES))}…`);
      else out.at = write.hex(write.spaces(at, 2), datagram.bytes, datagram.dataStart, dataSize);
    }
    if (this.ede || hasDetails(entry))
      for (const part of describeDetails(detailsOf(entry, this.ede), entry)) if (part) out.text(`  ${part}`);
    out.byte(LINE_FEED);
    if (this.dumps) out.text(dumpOf(dataOf(datagram), changed));
  }

  private textsOf({ datagram, port }: Entry): [string, string] {
    const { vl, bus, protocol, echoType } = datagram;
    const end = (ip: number, udpPort: number): string =>
      formatIp(ip) + (udpPort === UNKNOWN || echoType !== UNKNOWN ? '' : `:${udpPort}`);
    const fields = [
      this.nameWidth > 0 && ink.bold(safe(port?.port ?? '-').padEnd(this.nameWidth)),
      vl !== UNKNOWN && ink.cyan(`VL ${vl}`),
      bus !== UNKNOWN && (bus === 0 ? ink.blue : ink.magenta)(BUS_NAMES[bus]),
    ];
    return [
      fields.map((field) => (field ? `${field}  ` : '')).join(''),
      protocol === UNKNOWN ? '' : `${end(datagram.src, datagram.srcPort)} > ${end(datagram.dst, datagram.dstPort)}  `,
    ];
  }
}
