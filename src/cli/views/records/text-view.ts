import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { dataOf, UNKNOWN } from '../../../core/frame/datagram.js';
import { type Details, detailsOf, hasDetails, own } from '../../../core/records/details.js';
import type { Entry, View } from '../../../core/records/entry.js';
import { showValue } from '../../../core/signals/codec.js';
import { toHex } from '../../../core/support/values.js';
import { out } from '../../process/output.js';
import { ink, safe } from '../../process/terminal.js';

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

/** A line for each record, with its time of day in UTC. */
export class TextView implements View {
  private second = -1;
  private clock = '';

  constructor(
    private readonly ede: boolean,
    private readonly nameWidth: number,
  ) {}

  write(entry: Entry): void {
    const { datagram, frame, port, refresh } = entry;
    const { vl, bus, sn, protocol, echoType, size } = datagram;
    const end = (ip: number, udpPort: number): string =>
      formatIp(ip) + (udpPort === UNKNOWN || echoType !== UNKNOWN ? '' : `:${udpPort}`);
    const payload = dataOf(datagram);
    const cut = process.stdout.isTTY && frame !== undefined && payload.length > TERMINAL_BYTES;
    const fields = [
      frame && String(entry.number).padStart(5),
      refresh !== undefined && `#${refresh}`,
      entry.sec >= 0 && ink.dim(this.timeOfDay(entry)),
      this.nameWidth > 0 && ink.bold(safe(port?.port ?? '-').padEnd(this.nameWidth)),
      vl !== UNKNOWN && ink.cyan(`VL ${vl}`),
      bus !== UNKNOWN && (bus === 0 ? ink.blue : ink.magenta)(BUS_NAMES[bus]),
      sn !== UNKNOWN && `SN ${String(sn).padEnd(3)}`,
      protocol !== UNKNOWN && `${end(datagram.src, datagram.srcPort)} > ${end(datagram.dst, datagram.dstPort)}`,
      `${size} B`,
      cut ? `${toHex(payload.subarray(0, TERMINAL_BYTES))}…` : toHex(payload),
      ...(this.ede || hasDetails(entry) ? describeDetails(detailsOf(entry, this.ede), entry) : []),
    ];
    out.line(fields.filter(Boolean).join('  '));
  }

  private timeOfDay({ sec, nsec }: Entry): string {
    if (sec !== this.second) [this.second, this.clock] = [sec, new Date(sec * 1000).toISOString().slice(11, 20)];
    return this.clock + String(Math.floor(nsec / 1000)).padStart(6, '0');
  }
}
