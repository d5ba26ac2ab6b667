import type { Criteria } from '../../core/analysis/filter.js';
import type { CaptureOptions } from '../../core/analysis/read.js';
import { FASTEST_SPEED_MBPS } from '../../core/config/model.js';
import { busMask, type BusSelection } from '../../core/frame/addresses.js';
import { refuseSheetFlags, sheetFlags, type SheetValues } from './sheets.js';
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
  ...sheetFlags,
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

export async function captureOptions(
  flags: SheetValues & {
    config?: string;
    fcs?: string;
    dedupe?: boolean;
    align?: boolean;
    'mac-prefix': number;
    json: boolean;
  },
): Promise<CaptureOptions> {
  if (flags.config === undefined) refuseSheetFlags(flags);
  // A capture may come from any link, so only a load that no link could carry makes its configuration invalid.
  const config =
    flags.config === undefined
      ? undefined
      : await (
          await import('../configs.js')
        ).loadValid(flags.config, { ...flags, quiet: true, speed: FASTEST_SPEED_MBPS });
  return {
    macPrefix: flags['mac-prefix'],
    fcs: flags.fcs === 'yes' || flags.fcs === 'no' ? flags.fcs === 'yes' : undefined,
    config,
    dedupe: flags.dedupe,
    align: flags.align,
  };
}
