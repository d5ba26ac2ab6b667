import type { Board } from '../board/board.js';
import { BUS_NAMES, type BusSelection } from '../frame/addresses.js';
import { type Fault, type FaultEffects, MAX_DELAY_MS } from '../link/faults.js';
import { AfdxError, usageError } from '../support/errors.js';
import type { Spelling } from '../support/options.js';
import { requireCapability } from './sending.js';

export interface FaultRequest extends FaultEffects {
  /** By default, every VL that the board sends. */
  vls?: readonly number[];
  bus?: BusSelection;
  seed?: number;
  forMs?: number;
  reset?: boolean;
}

export interface FaultsResult {
  /** All that are now in force. */
  faults: Fault[];
  /** The VLs that have just been reset. */
  reset?: number[];
}

function effectsOf(request: FaultRequest): FaultEffects | undefined {
  const { drop, duplicate, delayMs, badSn, badChecksum, dropFragment, size } = request;
  const [babble, badSource] = [request.babble || undefined, request.badSource || undefined];
  const effects = { drop, duplicate, delayMs, badSn, badChecksum, dropFragment, babble, size, badSource };
  return Object.values(effects).some((effect) => effect !== undefined) ? effects : undefined;
}

/** Refuses a fault that would do nothing, or that no board could make. */
export function checkFault(request: FaultRequest, spell: Spelling): FaultRequest {
  const { reset, forMs, delayMs = 0, bus = 'AB' } = request;
  const hasEffects = effectsOf(request) !== undefined;
  if (!hasEffects && !reset) throw usageError('no fault is given', `add one, such as ${spell('drop')} 0.1`);
  if (delayMs > MAX_DELAY_MS)
    throw usageError(`${spell('delayMs')} is too long`, `use at most ${MAX_DELAY_MS / 1000}s`);
  if (forMs === 0 || forMs === Infinity)
    throw usageError(`${spell('forMs')} needs a time`, 'give one such as 500ms, or leave it out');
  if (reset && bus !== 'AB')
    throw usageError('a reset restarts the sender, and so both buses', `leave out ${spell('bus')}`);
  if (!hasEffects && forMs !== undefined)
    throw usageError(
      `a reset happens once, so it takes no ${spell('forMs')}`,
      `for a sender that is silent while it restarts, set ${spell('drop')} 1 with ${spell('forMs')}, and then ${spell('reset')}`,
    );
  return request;
}

/** The VLs that a board sends on a bus. The schedule omits disabled VLs and the port list omits VLs with no port, so both are read. */
async function vlsOn(board: Board, bus: BusSelection): Promise<number[]> {
  const [{ vls }, ports] = [await board.schedule(), await board.status({ direction: 'write' })];
  const scheduled = new Set(vls.map(({ vl }) => vl));
  const carried = vls.filter(({ buses }) => bus === 'AB' || buses.includes(bus));
  const unscheduled = ports.filter(({ vl }) => !scheduled.has(vl));
  return [...new Set([...carried, ...unscheduled].map(({ vl }) => vl))].sort((a, b) => a - b);
}

/** Sets a fault that `checkFault` has passed, on all its VLs at one moment. */
export async function setFaults(board: Board, request: FaultRequest): Promise<FaultsResult> {
  const { bus: buses = 'AB', seed = 1, forMs, size, badSource, reset } = request;
  await requireCapability(board, 'faults', 'faults');
  if (forMs ?? size ?? (badSource || reset))
    await requireCapability(board, 'more-faults', '--for, --reset, --size and --bad-source');
  let vls = [...new Set(request.vls)];
  if (vls.length !== 1) {
    const sent = await vlsOn(board, buses);
    const missing = vls.find((vl) => !sent.includes(vl));
    if (missing !== undefined || sent.length === 0)
      throw new AfdxError(
        'unknown-vl',
        `the board does not transmit ${missing === undefined ? 'any VL' : `VL ${missing}`}${buses === 'AB' ? '' : ` on bus ${buses}`}`,
        'faults act on what a board sends: name write VLs, and the sending board with --dev',
      );
    if (vls.length === 0) vls = sent;
  }
  const effects = effectsOf(request);
  const set =
    effects &&
    vls.flatMap((vl) =>
      BUS_NAMES.filter((bus) => buses.includes(bus)).map((bus) => ({ vl, bus, seed, ...effects, forMs })),
    );
  const resets = reset ? { reset: vls } : {};
  return { faults: await board.faults({ set, ...resets }), ...resets };
}

/** Removes the faults of some VLs, of a bus, or all, and returns those that remain. */
export async function clearFaults(
  board: Board,
  vls: readonly number[] | undefined,
  buses?: BusSelection,
): Promise<FaultsResult> {
  let faults: Fault[] = [];
  for (const vl of vls ?? [undefined])
    faults = await board.faults({ clear: { vl, bus: buses === 'AB' ? undefined : buses } });
  return { faults };
}
