// The promised shapes of a board's simulation, watching and bridges.
import type { BridgeSummary } from '../core/bridge/bridge.js';
import type { SimulationResult } from '../core/operations/simulation/simulate.js';
import type { Abortable } from './calls.js';

export interface SimStopOptions extends Abortable {
  /** Names or patterns: every periodic write port by default. */
  ports?: string | readonly string[];
}

export interface SimStartOptions extends SimStopOptions {
  /** Generators or constants, as `{ 'AIR.alt': 'ramp(0,35000,60s)' }` or `['AIR.alt=ramp(0,35000,60s)']`. Each starts its port too. */
  set?: Record<string, number | bigint | boolean | string> | string | readonly string[];
  /** Told of ports that will send nothing, and of signals that start outside their range. */
  onWarning?: (message: string) => void;
}

/** Ports that the board sends by itself. Each call gives all that are then simulated. A push ends the simulation. */
export interface Sim {
  /**
   * Starts ports at their signals' initial values, with their generators. One that is simulated already goes on.
   *
   * @param options The ports, and generators for their signals.
   * @throws AfdxError `bad-value` for a wrong generator, and then nothing has started.
   * @example
   * await board.sim.start({ set: { 'AIR.alt': 'ramp(0,35000,60s)' } });
   */
  start(options?: SimStartOptions): Promise<SimulationResult>;

  /**
   * Stops periodic ports, so that they send nothing.
   *
   * @param options The ports.
   * @example
   * await board.sim.stop({ ports: 'AIR' });
   */
  stop(options?: SimStopOptions): Promise<SimulationResult>;

  /**
   * Lists the simulated ports and their generators.
   *
   * @param options A signal.
   * @example
   * const { ports } = await board.sim.list();
   */
  list(options?: Abortable): Promise<SimulationResult>;
}

export interface WatchOptions extends Abortable {
  /** The time between snapshots: 1000 by default. */
  intervalMs?: number;
  count?: number;
  durationMs?: number;
}

export interface BridgeOptions extends Abortable {
  /** Where local clients send, as ADDR:PORT: a free port on loopback by default. */
  listen?: string;
  /** The unit's address, as IP:PORT. With `forward`, where answers go if not to the sender. */
  to?: string;
  /** The local server that the unit is to reach, as ADDR:PORT. */
  forward?: string;
  /** Told once of each cause for which a message was dropped. */
  onWarning?: (message: string) => void;
}

export interface Bridge {
  /** Where it listens, or forwards to, as ADDR:PORT. */
  readonly address: string;

  /**
   * Ends the bridge, and says what it carried. It rejects if the bridge had ended with an error, as after a push.
   *
   * @example
   * const { dropped } = await bridge.close();
   */
  close(): Promise<BridgeSummary>;
}
