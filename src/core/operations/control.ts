// The requests that change what a board does, pushing and enabling, and the status that shows the result.
import { type Board, type ConfigureOptions, ifCleared } from '../board/board.js';
import type { PortEntry, PortStatus, VlStatus } from '../board/reports.js';
import type { Configuration, Speed } from '../config/model.js';
import { BUS_NAMES, type BusSelection } from '../frame/addresses.js';
import { isKnownToVersion1, losesDetailInVersion1 } from '../signals/released.js';
import { AfdxError, usageError } from '../support/errors.js';
import type { Spelling } from '../support/options.js';
import { plural, quote } from '../support/words.js';
import { selectPorts } from './port-names.js';

export interface PushResult {
  enabled: boolean;
  ports: PortEntry[];
}

/** An IOM of version 1.0 cannot hold the newer kinds of signal, and drops their newer attributes. */
async function checkSignalsFit(
  board: Board,
  config: Configuration,
  onWarning: (message: string) => void,
): Promise<void> {
  const signals = config.vls.flatMap(({ ports }) => ports.flatMap((port) => port.signals));
  const unknown = signals.find((signal) => !isKnownToVersion1(signal));
  if (!unknown && !signals.some(losesDetailInVersion1)) return;
  if ((await board.info()).capabilities.includes('signal-fields')) return;
  const remedy = 'restart the IOM with this version of afdx';
  if (unknown)
    throw new AfdxError('unsupported', `this IOM is too old for signal ${quote(unknown.name)} (signal-fields)`, remedy);
  onWarning(`this IOM is too old to keep signals' labels, ranges, initial values and generators: ${remedy}`);
}

/** Replaces a board's configuration, and warns if that drops messages which were waiting to be sent. */
export async function pushConfiguration(
  board: Board,
  config: Configuration,
  options: ConfigureOptions,
  onWarning: (message: string) => void,
): Promise<PushResult> {
  await checkSignalsFit(board, config, onWarning);
  const before = await board.status({ direction: 'write' }).catch(ifCleared);
  const unsent = (before ?? []).reduce((sum, { type, waiting = 0 }) => sum + (type === 'sampling' ? 0 : waiting), 0);
  const simulated =
    before && (await board.info()).capabilities.includes('sim') ? await board.simulate({}).catch(ifCleared) : undefined;
  const ports = await board.configure(config, options);
  if (simulated?.length)
    onWarning(
      `the push ended the simulation of ${plural(simulated.length, 'port')}: start it again with "afdx sim start"`,
    );
  // "Up to", since some may have been transmitted between the two requests.
  if (unsent > 0) onWarning(`the push dropped up to ${plural(unsent, 'queued message')} that had not been sent`);
  return { enabled: options.enable, ports };
}

/** What to enable or disable. With no ports and no VLs, that is the whole board, or the whole of one bus. */
export interface EnableTargets {
  ports: string[];
  vls: number[];
  bus?: BusSelection;
  speedMbps?: Speed;
}

export function checkEnableTargets(targets: EnableTargets, spell: Spelling): EnableTargets {
  if (targets.ports.length === 0 || !targets.bus) return targets;
  throw usageError('a port cannot be switched on one bus alone', `use ${spell('vl')} with ${spell('bus')}`);
}

export interface EnableResult {
  enabled: boolean;
  ports: string[];
  vls: number[];
  /** The buses on which the board itself now runs: AB, A, B, or empty if it is disabled. */
  boardBuses: string;
}

export async function switchOnOrOff(
  board: Board,
  enabled: boolean,
  { ports: names, vls, bus, speedMbps }: EnableTargets,
): Promise<EnableResult> {
  const found = names.length > 0 ? await selectPorts(names, (some) => board.ports({ names: some })) : [];
  await board.setEnabled({ enabled, ports: found.map(({ handle }) => handle), vls, buses: bus, speedMbps });
  const { links } = await board.stats(false);
  const boardBuses = BUS_NAMES.filter((name) => links[name].enabled).join('');
  return { enabled, ports: [...new Set(found.map(({ port }) => port))], vls, boardBuses };
}

export interface StatusResult {
  ports: PortStatus[];
  /** Only when VLs were asked for. */
  vls?: VlStatus[];
}

/** The status of the named ports, and of the given VLs with all their ports. With neither, that of every port. */
export async function statusOf(board: Board, names: readonly string[], ids: number[]): Promise<StatusResult> {
  const ask = (some?: string[]): Promise<PortStatus[]> => board.status({ names: some });
  if (ids.length === 0) return { ports: await selectPorts(names, ask) };
  const vls = await board.vlStatus(ids);
  const named = names.length > 0 ? await selectPorts(names, ask) : [];
  const handles = new Set([...vls.flatMap(({ ports }) => ports), ...named.map(({ handle }) => handle)]);
  return { ports: (await ask()).filter(({ handle }) => handles.has(handle)), vls };
}
