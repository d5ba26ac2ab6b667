import { dataOf } from '../../../core/frame/datagram.js';
import type { Entry } from '../../../core/listing/entry.js';
import { basicsOf, type Details, detailsOf } from '../../../core/listing/fields.js';
import { showValue } from '../../../core/signals/codec.js';
import { own } from '../../../core/signals/values.js';
import { toHex } from '../../../core/support/values.js';
import { out } from '../../process/output.js';
import { ink, safe } from '../../process/terminal.js';
import { LineView, type Print } from './templates.js';

/** On a terminal, a longer frame is cut. A message, and anything in a pipe, is shown whole. */
const TERMINAL_BYTES = 32;
const DUMP_ROW = 16;

const cutHex = (payload: Uint8Array): string =>
  toHex(payload.subarray(0, TERMINAL_BYTES)) + (payload.length > TERMINAL_BYTES ? '…' : '');

/** Hex, with each run of changed bytes in brackets. */
function markedHex(payload: Uint8Array, changed: readonly number[]): string {
  const marked = new Set(changed);
  let text = '';
  for (let from = 0, to = 1; from < payload.length; to++) {
    if (to < payload.length && marked.has(to) === marked.has(from)) continue;
    const hex = toHex(payload.subarray(from, to));
    text += marked.has(from) ? ink.yellow.bold(`[${hex}]`) : hex;
    from = to;
  }
  return text;
}

/** Rows of an offset, hex and text. A * follows each changed byte. */
function dumpOf(payload: Uint8Array, changed: readonly number[] = []): string {
  const marked = new Set(changed);
  let text = '';
  for (let at = 0; at < payload.length; at += DUMP_ROW) {
    const row = [...payload.subarray(at, at + DUMP_ROW)];
    const hex = row.map((byte, i) => {
      const digits = byte.toString(16).padStart(2, '0');
      return marked.has(at + i) ? ink.yellow.bold(`${digits}*`) : `${digits} `;
    });
    const letters = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.'));
    text += `  ${ink.dim(String(at).padStart(4))}  ${hex.join('')}${'   '.repeat(DUMP_ROW - row.length)} ${letters.join('')}\n`;
  }
  return text;
}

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

function describeDetails(details: Details, entry: Entry, print: Print): (string | false | undefined)[] {
  const { protocol, daqbios, fragment, icmp, ede, problems, lost, ageMs } = details;
  return [
    ...(details.signals ? describeSignals(details, entry) : []),
    protocol && ink.dim(`not AFDX: ${daqbios ? `DAQBIOS ${daqbios}` : protocol}`),
    fragment &&
      `fragment id ${print('fragmentId', fragment.id)} at ${print('fragmentOffset', fragment.offset)}${fragment.more ? '' : ', last'}`,
    icmp && `echo ${icmp.type} ${icmp.id}/${icmp.sequence}`,
    ede && `EDE sn ${ede.sn} time ${ede.timestamp} crc ${ede.crcX} ${ede.crcY}`,
    ageMs !== undefined && ink.dim(`${details.fresh ? 'fresh' : 'read before'}, ${ageMs.toFixed(1)} ms old`),
    lost !== undefined && ink.red(`${lost} lost`),
    problems && ink.red(`[${problems.join(' ')}]`),
  ];
}

/** A line for each record, with its time of day in UTC. */
export class TextView extends LineView {
  private readonly cuts = process.stdout.isTTY;

  constructor(
    private readonly ede: boolean,
    private readonly nameWidth: number,
    private readonly dumps = false,
  ) {
    super(ede || dumps || process.stdout.isTTY);
  }

  override write(entry: Entry): void {
    if (entry.refresh !== undefined) out.text(`#${entry.refresh}  `);
    super.write(entry);
  }

  head(entry: Entry, print: Print): string {
    const { frame, time, port = '-', vl, bus, sn, src, srcPort, dst, dstPort, size = 0, data } = basicsOf(entry);
    const endpoint = (ip = '', udpPort?: number): string => (udpPort === undefined ? ip : `${ip}:${udpPort}`);
    const parts = [
      frame !== undefined && print('frame', frame, 'right5'),
      time !== undefined && ink.dim(print('sec', entry.sec, 'clock') + print('nsec', entry.nsec, 'microseconds')),
      this.nameWidth > 0 && ink.bold(safe(port).padEnd(this.nameWidth)),
      vl !== undefined && ink.cyan(`VL ${vl}`),
      bus && (bus === 'A' ? ink.blue : ink.magenta)(bus),
      sn !== undefined && `SN ${print('sn', sn, 'left3')}`,
      src && `${endpoint(src, srcPort)} > ${endpoint(dst, dstPort)}`,
      `${print('size', size)} B`,
      data?.length && this.showsPlainHex(entry) && print('data', data),
    ];
    return parts.filter(Boolean).join('  ');
  }

  tail(entry: Entry, print: Print): string {
    const { datagram, changed } = entry;
    let text = '';
    if (datagram.dataSize > 0 && !this.dumps && !this.showsPlainHex(entry))
      text = `  ${changed ? markedHex(dataOf(datagram), changed) : cutHex(dataOf(datagram))}`;
    for (const part of describeDetails(detailsOf(entry, this.ede), entry, print)) if (part) text += `  ${part}`;
    return `${text}\n${this.dumps ? dumpOf(dataOf(datagram), changed) : ''}`;
  }

  private showsPlainHex({ frame, changed }: Entry): boolean {
    return !this.dumps && !changed && !(this.cuts && frame);
  }
}
