import { parseMoment } from '../../core/analysis/pipeline/scope.js';
import type { CaptureOptions } from '../../core/analysis/analysis.js';
import { type Configuration, FASTEST_SPEED_MBPS } from '../../core/config/model.js';
import { busMask } from '../../core/frame/addresses.js';
import { refuseSheetFlags, sheetFlags } from './sheets.js';
import {
  bus,
  byteCount,
  choice,
  file,
  flagOf,
  hex,
  integer,
  ip,
  LIST,
  macPrefixFlag,
  text,
  toggle,
  u16,
  type ValuesOf,
} from './values.js';

export const CAPTURE_ARG =
  'Captures in pcap, pcapng or IRIG 106 chapter 10, plain or compressed, merged by time; - is standard input';

const moment = flagOf('TIME', parseMoment);

export const captureFlags = {
  config: file({ summary: 'A configuration, for names, limits and signals' }),
  ...sheetFlags,
  fcs: choice(['yes', 'no', 'auto'] as const)({
    summary: 'Whether frames end in an FCS; auto decides for each interface',
    default: 'auto',
  }),
  trailer: byteCount(1, 1024)({ summary: 'A tap adds this many bytes to each frame, with no FCS before them' }),
  year: integer(1970, 2200)({ summary: 'The year, for a chapter 10 file whose times have none' }),
  ...macPrefixFlag,
  interface: text('NAME|N')({ summary: 'Only this interface or channel', multiple: true, helpGroup: 'FILTER' }),
  from: moment({
    summary: 'Only from this time: since the first packet, as in 1.5s, or in UTC, as in 2026-03-01T12:00:05',
    helpGroup: 'FILTER',
  }),
  to: moment({ summary: 'Only before this time', helpGroup: 'FILTER' }),
};

export const repairFlags = {
  dedupe: toggle('Leave out a frame that comes again within 100 µs on one interface, as from a mirror port'),
  align: toggle("Remove the offset and drift between the files' clocks, going by the frames that they share"),
};

const filter = { ...LIST, helpGroup: 'FILTER' } as const;

export const filterFlags = {
  vl: u16({
    summary: 'Only this VL. Filters can be repeated, and numbers and addresses can be listed with commas',
    ...filter,
  }),
  bus: bus({ summary: 'Only this bus', helpGroup: 'FILTER' }),
  port: text('PORT')({ summary: 'Only this port of the configuration', multiple: true, helpGroup: 'FILTER' }),
  src: ip({ summary: 'Only from this address', ...filter }),
  dst: ip({ summary: 'Only to this address', ...filter }),
  'src-port': u16({ summary: 'Only from this UDP port', ...filter }),
  'dst-port': u16({ summary: 'Only to this UDP port', ...filter }),
  contains: hex({ summary: 'Only with these bytes in the payload', helpGroup: 'FILTER' }),
  errors: { ...toggle('Only those with problems'), helpGroup: 'FILTER' },
};

/** The filters that every command on a capture has. */
export const vlFlags = { vl: filterFlags.vl, port: filterFlags.port };

type CaptureValues = Partial<ValuesOf<typeof captureFlags & typeof repairFlags & typeof filterFlags>> & {
  changes?: boolean;
  'mac-prefix': number;
  json: boolean;
};

export async function captureOptions(flags: CaptureValues): Promise<CaptureOptions> {
  if (flags.config === undefined) refuseSheetFlags(flags);
  // A capture may come from any link, so only a load that no link could carry makes its configuration invalid.
  const load = async (path: string): Promise<Configuration> =>
    (await import('../configs.js')).loadValid(path, { ...flags, quiet: true, speed: FASTEST_SPEED_MBPS });
  return {
    macPrefix: flags['mac-prefix'],
    fcs: flags.fcs === 'yes' || flags.fcs === 'no' ? flags.fcs === 'yes' : undefined,
    config: flags.config === undefined ? undefined : await load(flags.config),
    dedupe: flags.dedupe,
    trailer: flags.trailer,
    year: flags.year,
    interfaces: flags.interface?.flatMap((one) => (/^[\d,]+$/.test(one) ? one.split(',') : one)),
    from: flags.from,
    to: flags.to,
    vls: flags.vl,
    ports: flags.port,
    align: flags.align,
    // The changes on one bus are those that a receiver on that bus alone would see.
    buses: flags.changes && flags.bus ? busMask(flags.bus) : undefined,
  };
}
