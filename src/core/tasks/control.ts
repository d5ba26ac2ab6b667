// The requests that change what a board does: pushing, enabling and faults.
import { type Board, type ConfigureOptions, ifCleared } from '../board/board.js';
import type { PortEntry } from '../board/reports.js';
import type { Configuration, Speed } from '../config/model.js';
import { BUS_NAMES, type BusSelection } from '../frame/addresses.js';
import { type Fault, type FaultEffects, MAX_DELAY_MS } from '../link/faults.js';
import { isKnownToVersion1, losesDetailInVersion1 } from '../signals/released.js';
import { AfdxError, usageError } from '../support/errors.js';
import { plural, quote } from '../support/words.js';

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
  const ports = await board.configure(config, options);
  // Some may have left between the two requests.
  if (unsent > 0) onWarning(`the push dropped up to ${plural(unsent, 'queued message')} that had not been sent`);
  return { enabled: options.enable, ports };
}

/** With no ports and no VLs it is the whole board, or the whole of one bus. */
export interface Switched {
  ports: string[];
  vls: number[];
  bus?: BusSelection;
  speedMbps?: Speed;
}

export function checkSwitched(switched: Switched): Switched {
  if (switched.ports.length === 0 || !switched.bus) return switched;
  throw usageError('a port cannot be switched on one bus alone', 'use --vl N with --bus');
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
  { ports: names, vls, bus, speedMbps }: Switched,
): Promise<EnableResult> {
  const found = names.length > 0 ? await board.ports({ names }) : [];
  await board.setEnabled({ enabled, ports: found.map(({ handle }) => handle), vls, buses: bus, speedMbps });
  const { links } = await board.stats(false);
  const boardBuses = BUS_NAMES.filter((name) => links[name].enabled).join('');
  return { enabled, ports: [...new Set(found.map(({ port }) => port))], vls, boardBuses };
}

/** The fault for each of the buses. It refuses one that would do nothing, or that no board could make. */
export function faultsFor(vl: number, buses: BusSelection, seed: number, given: FaultEffects): Fault[] {
  const effects = { ...given, babble: given.babble || undefined };
  if (Object.values(effects).every((effect) => effect === undefined))
    throw usageError('no fault is given', 'add one, such as --drop 0.1');
  if ((effects.delayMs ?? 0) > MAX_DELAY_MS)
    throw usageError('--delay is too long', `use at most ${MAX_DELAY_MS / 1000}s`);
  return BUS_NAMES.filter((bus) => buses.includes(bus)).map((bus) => ({ vl, bus, seed, ...effects }));
}

/** Removes the faults of a VL, of a bus, or all, and returns those that remain. */
export function clearFaults(board: Board, vl?: number, buses?: BusSelection): Promise<Fault[]> {
  return board.faults({ clear: { vl, bus: buses === 'AB' ? undefined : buses } });
}
