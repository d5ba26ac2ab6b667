import { alignClocks } from '../../core/analysis/clocks/align.js';
import { Dissector, type DissectorOptions } from '../../core/analysis/dissection/dissector.js';
import type { Criteria } from '../../core/analysis/filter.js';
import { Capture, type CaptureNote } from '../../core/capture/capture.js';
import { inputsOf } from '../../core/capture/inputs.js';
import type { Packet } from '../../core/capture/packet.js';
import { busMask, type BusSelection } from '../../core/frame/addresses.js';
import { plural } from '../../core/support/words.js';
import { stopSignal, unlessStopped } from '../process/interruption.js';
import { withProgress } from '../process/progress.js';
import { note, warn } from '../process/terminal.js';
import { bus, choice, file, hex, ip, LIST, macPrefixFlag, text, toggle, u16 } from './values.js';

export const CAPTURE_ARG = 'Captures in pcap or pcapng, plain or gzipped, merged by time; - is standard input';

export const formatFlags = {
  fcs: choice(['yes', 'no', 'auto'] as const)({
    summary: 'Whether frames end in an FCS; auto decides for each interface',
    default: 'auto',
  }),
  ...macPrefixFlag,
};
export const captureFlags = {
  config: file({ summary: 'A configuration, for names, limits and signals' }),
  ...formatFlags,
};

export const repairFlags = {
  dedupe: toggle('Leave out a frame that comes again within 100 µs on one interface, as from a mirror port'),
  align: toggle("Remove the offset and drift between the files' clocks, going by the frames that they share"),
};

const filter = { ...LIST, helpGroup: 'FILTER' } as const;

export const filterFlags = {
  vl: u16({ summary: 'Only this VL. Filters can be repeated, or list values with commas', ...filter }),
  bus: bus({ summary: 'Only this bus', helpGroup: 'FILTER' }),
  port: text('PORT')({ summary: 'Only this port of the configuration', multiple: true, helpGroup: 'FILTER' }),
  src: ip({ summary: 'Only from this address', ...filter }),
  dst: ip({ summary: 'Only to this address', ...filter }),
  'src-port': u16({ summary: 'Only from this UDP port', ...filter }),
  'dst-port': u16({ summary: 'Only to this UDP port', ...filter }),
  contains: hex({ summary: 'Only with these bytes in the payload', helpGroup: 'FILTER' }),
  errors: { ...toggle('Only those with problems'), helpGroup: 'FILTER' },
};

type Lists = Partial<Record<'vl' | 'src' | 'dst' | 'src-port' | 'dst-port', number[]>>;
export type FilterValues = Lists & { bus?: BusSelection; port?: string[]; contains?: Uint8Array; errors?: boolean };

export function criteriaOf(flags: FilterValues): Criteria {
  return {
    vls: flags.vl,
    buses: flags.bus && busMask(flags.bus),
    ports: flags.port,
    src: flags.src,
    dst: flags.dst,
    srcPorts: flags['src-port'],
    dstPorts: flags['dst-port'],
    contains: flags.contains,
    errors: flags.errors,
  };
}

export async function dissectorOptions(flags: {
  config?: string;
  fcs?: string;
  dedupe?: boolean;
  'mac-prefix': number;
  json: boolean;
}): Promise<DissectorOptions> {
  // A capture may come from any link, so only a load that no link could carry makes its configuration invalid.
  const config =
    flags.config === undefined
      ? undefined
      : await (await import('../configs.js')).loadValid(flags.config, { json: flags.json, quiet: true, speed: 1000 });
  return {
    macPrefix: flags['mac-prefix'],
    fcs: flags.fcs === 'yes' || flags.fcs === 'no' ? flags.fcs === 'yes' : undefined,
    config,
    dedupe: flags.dedupe,
  };
}

export interface Consumer {
  /** Called once the dissector has taken the packet. True ends the reading. */
  add(packet: Packet): unknown;
  /** Called before each wait for more input. */
  flush?(): Promise<void>;
}

/** Runs captures through a dissector to their end, or until Ctrl-C. */
export async function readCaptures(
  capture: Capture,
  dissector: Dissector,
  consumer: Consumer,
  showProgress = true,
): Promise<CaptureNote[]> {
  // Frames that wait long for a copy leave garbage in V8's old heap, which by default may grow to four times what is live.
  (await import('node:v8')).setFlagsFromString('--heap-growing-percent=50');
  const drain = (): boolean => {
    for (let packet = capture.next(); packet; packet = capture.next()) {
      if (dissector.take(packet) && consumer.add(packet) === true) {
        dissector.sources.complete = false;
        return false;
      }
    }
    return true;
  };
  const describe = (): string =>
    `${dissector.packets.toLocaleString('en')} packets${capture.progress === undefined ? '' : `, ${Math.floor(100 * capture.progress)}%`}`;
  await withProgress(
    describe,
    async () => {
      for (let more = true; more;) {
        more = drain();
        await consumer.flush?.();
        if (stopSignal.aborted) more = false;
        else if (more && (await unlessStopped(capture.fill())) === false) more = false;
        if (stopSignal.aborted) capture.stop();
      }
    },
    showProgress,
  );
  if (stopSignal.aborted) dissector.sources.complete = false;
  await capture.close();
  return capture.notes();
}

/** Opens captures. `align` first reads them through, to compare their clocks. */
export async function openCaptures(paths: string[], options: DissectorOptions, align = false): Promise<Capture> {
  const inputs = inputsOf(paths);
  return Capture.open(inputs, align ? await alignClocks(inputs, options) : undefined);
}

/** Runs an analysis over captures. */
export async function analyse<T extends Consumer>(
  paths: string[],
  options: DissectorOptions,
  align: boolean,
  create: (dissector: Dissector) => T,
): Promise<{ analysis: T; dissector: Dissector; notes: CaptureNote[] }> {
  const dissector = new Dissector(options);
  const analysis = create(dissector);
  return {
    analysis,
    dissector,
    notes: await readCaptures(await openCaptures(paths, options, align), dissector, analysis),
  };
}

export function printNotes(notes: CaptureNote[]): void {
  for (const { message } of notes) warn(message);
}

/** Says how many packets were not AFDX, and what to try if none was. */
export function noteOthers({ others, packets }: Dissector, remedy: string): void {
  if (others === 0) return;
  const prefix = others === packets ? '; for destination MACs that do not start 03:00:00:00, give --mac-prefix' : '';
  note(`${plural(others, 'packet')} ${others === 1 ? 'is' : 'are'} not AFDX${remedy}${prefix}`);
}
