import type { Board } from '../../board/board.js';
import type { PortEntry, SimulatedPort } from '../../board/reports.js';
import { isOutOfRange } from '../../signals/codec.js';
import { tableFileOf } from '../../signals/generators.js';
import { injectedSignals } from '../../signals/injected-status.js';
import { findPortSignal } from '../../signals/names.js';
import type { Signal } from '../../signals/signal.js';
import { AfdxError, usageError } from '../../support/errors.js';
import { parseHex } from '../../support/values.js';
import { plural, quote, someOf } from '../../support/words.js';
import { namesOfPort, selectPorts } from '../port-names.js';
import { peekIfAble, requireCapability } from '../sending.js';

export interface SimulationResult {
  /** All the ports that are now simulated. */
  ports: SimulatedPort[];
}

export const isPeriodic = ({ periodMs = 0 }: PortEntry): boolean => periodMs > 0;

const somePortNames = (ports: PortEntry[]): string =>
  someOf(
    ports.map(({ port }) => port),
    4,
  );

export async function listSimulation(board: Board): Promise<SimulationResult> {
  await requireCapability(board, 'sim', 'a simulation');
  return { ports: await board.simulate({}) };
}

/** The ports that have an injected functional status, each with the affected signals. */
async function injectedStatusesOf(
  board: Board,
  ports: readonly PortEntry[],
): Promise<{ port: PortEntry; signals: Signal[] }[]> {
  const withStatus = ports.filter(({ signals }) => signals.some(({ status }) => status !== undefined));
  const payloads = await peekIfAble(board, withStatus);
  return withStatus.flatMap((port, i) => {
    const { data, injected } = payloads[i] ?? {};
    const signals = data ? injectedSignals(port.signals, parseHex(data), injected) : [];
    return signals.length > 0 ? { port, signals } : [];
  });
}

/**
 * Starts the named periodic write ports, or all that are enabled, and those that `settings` name as PORT.SIGNAL=GENERATOR.
 * Settings alone change a running simulation, and start no other port.
 */
export async function startSimulation(
  board: Board,
  names: readonly string[],
  settings: readonly string[],
  onWarning: (message: string) => void,
  abort?: AbortSignal,
): Promise<SimulationResult> {
  const running = new Set((await listSimulation(board)).ports.map(({ handle }) => handle));
  const all = await board.ports({ direction: 'write' });
  const set = settings.map((text) => {
    const { port, signal, value } = findPortSignal(all, text, namesOfPort);
    if (value === undefined)
      throw new AfdxError(
        'bad-value',
        `${quote(text)} has no generator`,
        "write PORT.SIGNAL=GENERATOR, as in 'AIR.alt=ramp(0,35000,60s)'",
      );
    return { handle: port.handle, signal: signal.name, generator: value };
  });
  const setSignals = new Set<string>();
  for (const [i, { handle, signal }] of set.entries()) {
    if (setSignals.has(`${handle} ${signal}`))
      throw usageError(`${quote(settings[i] ?? '')} sets a signal a second time`, 'give each signal one generator');
    setSignals.add(`${handle} ${signal}`);
  }
  const statuses = await board.status({ direction: 'write' });
  const disabled = new Set(
    statuses.flatMap(({ state, simStopped, handle }) => (!simStopped && /^(port|vl|bus)-/.test(state) ? handle : [])),
  );
  const canStart = (port: PortEntry): boolean => isPeriodic(port) && !disabled.has(port.handle);
  const ask = (some?: string[]): Promise<PortEntry[]> =>
    some ? board.ports({ names: some, direction: 'write' }) : Promise.resolve(all);
  const onlyChanges = names.length === 0 && set.length > 0 && running.size > 0;
  const chosen = onlyChanges ? [] : await selectPorts(names, ask, 'enabled write port with a period', canStart);
  if (chosen.length + set.length === 0)
    throw new AfdxError(
      'wrong-port',
      'the board has no enabled write port with a period, so there is nothing to simulate',
      'give sampling ports a period, and check --dev; for the bench around a unit, use --around or "config convert --mirror"',
    );
  const named = new Set([...chosen, ...set].map(({ handle }) => handle));
  const starting = all.filter(({ handle }) => !running.has(handle) && named.has(handle));
  const unset = starting.flatMap((port) =>
    port.signals.filter(({ name }) => !setSignals.has(`${port.handle} ${name}`)).map((signal) => ({ port, signal })),
  );
  const files = new Set(
    [...set, ...unset.map(({ signal }) => signal)].flatMap(({ generator = '' }) => tableFileOf(generator) ?? []),
  );
  const tables = [];
  for (const file of files) {
    tables.push({ file, rows: await (await import('./tables.js')).readTable(file) });
    abort?.throwIfAborted();
  }
  const injected = await injectedStatusesOf(board, starting);
  const ports = await board.simulate({ start: chosen.map(({ handle }) => handle), set, tables });

  const sentOn = new Set(
    statuses.flatMap(({ handle, state, messages }) => (state === 'running' && messages ? handle : [])),
  );
  const written = starting.filter((port) => sentOn.has(port.handle) || injected.some((one) => one.port === port));
  const undone = injected.flatMap(({ port, signals }) => signals.map(({ name }) => `${port.port}.${name}`));
  if (written.length > 0)
    onWarning(
      `initial values replace what had been sent on ${somePortNames(written)}${undone.length > 0 ? `, and the status of ${someOf(undone, 4)} is normal again` : ''}`,
    );
  const silent =
    names.length === 0 && running.size === 0 ? all.filter((port) => port.type === 'sampling' && !isPeriodic(port)) : [];
  if (silent.length > 0)
    onWarning(`${plural(silent.length, 'sampling port')} with no period will send nothing: ${somePortNames(silent)}`);
  const outside = unset
    .filter(({ signal }) => (signal.initial ?? signal.generator) === undefined && isOutOfRange(signal, 0))
    .map(({ port, signal }) => `${port.port}.${signal.name}`);
  if (outside.length > 0)
    onWarning(
      `with no initial value, ${plural(outside.length, 'signal')} will start outside the range: ${someOf(outside, 4)}`,
    );
  return { ports };
}

/** Stops the periodic transmission of the named write ports, or of all, however it was started. */
export async function stopSimulation(board: Board, names: readonly string[]): Promise<SimulationResult> {
  await requireCapability(board, 'sim', 'a simulation');
  const ask = (some?: string[]): Promise<PortEntry[]> => board.ports({ names: some, direction: 'write' });
  const chosen = await selectPorts(names, ask, 'write port with a period', isPeriodic);
  return { ports: await board.simulate({ stop: chosen.map(({ handle }) => handle) }) };
}
