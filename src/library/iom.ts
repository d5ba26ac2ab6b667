import type { ChildProcess } from 'node:child_process';
import * as v from 'valibot';
import { type Configuration, DEFAULT_SPEED_MBPS, type Speed, SPEEDS_MBPS } from '../core/config/model.js';
import { type Address, formatAddress, parseAddress } from '../core/daqbios/address.js';
import { stopIom } from '../core/daqbios/client/stop.js';
import { DEFAULT_MAC_PREFIX, parseMacPrefix } from '../core/frame/addresses.js';
import { spawnIom } from '../core/iom/detach.js';
import type { Started } from '../core/iom/host.js';
import { withLogNamed } from '../core/iom/log.js';
import { checkIomOptions, type IomSettings, parseChassis } from '../core/iom/settings.js';
import { AfdxError } from '../core/support/errors.js';
import { asProperties } from '../core/support/options.js';
import { abortSignal, type Checked, flag, oneOf, optionsOf, parsed, text, wholeNumber } from './arguments.js';
import { type Abortable, orAbort, runCall } from './calls.js';
import { type Config, configOrPath, configurationOf, pathOf } from './config.js';

export interface StartIomOptions extends Abortable {
  /** One for each board, from board 0 on. Those boards start enabled. */
  configs?: readonly (Config | string)[];
  /** Start every periodic write port of those boards too, as `board.sim.start` does. */
  sim?: boolean;
  /** How many software boards share the virtual network: 2, or one for each configuration. */
  boards?: number;
  /** Where to listen, as ADDR:PORT. By default, a free port on loopback. */
  listen?: string;
  /** Record both buses to this pcapng file. It is whole once `stop` has resolved. */
  record?: string;
  /** Run one board on real Ethernet, with its buses on these interfaces. */
  busA?: string;
  busB?: string;
  /** Drive the boards of this UEI chassis. */
  uei?: string;
  /** The link rate in Mbit/s: 100 by default. */
  speed?: Speed;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
}

/** A running IOM: the process that holds the boards. */
export interface RunningIom extends Readonly<Started> {
  /**
   * Gives queued messages up to 10 s to leave, closes the recording, and waits for the process to end. A second call
   * gives the result of the first.
   *
   * @param options Aborting ends the wait, but not the stopping.
   * @throws AfdxError `messages-lost` if messages were still queued, or `iom-lost` if the IOM had crashed.
   * @example
   * afterAll(() => iom.stop());
   */
  stop(options?: Abortable): Promise<void>;
}

const CHECKS = {
  configs: v.array(configOrPath, 'a list'),
  sim: flag,
  boards: wholeNumber(1, 16),
  listen: parsed((address) => parseAddress(address, 0)),
  record: text,
  busA: text,
  busB: text,
  uei: parsed(parseChassis),
  speed: oneOf(SPEEDS_MBPS),
  macPrefix: parsed(parseMacPrefix),
  signal: abortSignal,
};

async function settingsOf(options: Checked<typeof CHECKS>, warnings: string[]): Promise<IomSettings> {
  const { configs: given = [], listen = { host: '127.0.0.1', port: 0 }, sim, record, busA, busB, uei } = options;
  const { speed = DEFAULT_SPEED_MBPS, macPrefix = DEFAULT_MAC_PREFIX } = options;
  const boards = await checkIomOptions({ ...options, configs: given.map(pathOf) }, asProperties());
  const configs: Configuration[] = [];
  for (const config of given) configs.push(await configurationOf(config, speed, (warning) => warnings.push(warning)));
  return { listen, boards, configs, sim, speedMbps: speed, macPrefix, record, busA, busB, uei };
}

/** Whether the program stays alive for the sake of the IOM's process. */
function keepAliveFor(child: ChildProcess, keep: boolean): void {
  for (const handle of [child, child.channel]) handle?.[keep ? 'ref' : 'unref']();
}

async function stopChild(child: ChildProcess, exited: Promise<unknown>, address: Address): Promise<void> {
  keepAliveFor(child, true);
  try {
    // Once it has ended, its port may be another IOM's.
    if (child.exitCode === null && child.signalCode === null) await stopIom(address);
    else if (child.exitCode !== 0)
      throw new AfdxError(
        'iom-lost',
        `the IOM at ${formatAddress(address)} had ended (${child.signalCode ?? `status ${child.exitCode ?? 0}`})`,
        'start it again',
      );
  } catch (error) {
    // One that does not answer must not be left behind.
    if (error instanceof AfdxError && ['no-iom', 'iom-lost'].includes(error.code)) child.kill('SIGKILL');
    throw withLogNamed(error, address);
  } finally {
    if (child.connected) child.disconnect();
    await exited;
  }
}

/**
 * Starts an IOM, as `afdx iom start` does. It runs in a process of its own, so it keeps time while yours is busy, and
 * it ends with your program if you have not stopped it.
 *
 * @param options Its boards, their configurations and their network.
 * @throws AfdxError `invalid-config`, `cannot-listen` or `cannot-open-interface`.
 * @example
 * const iom = await startIom({ configs: ['bench.xml'], record: 'run.pcapng' });
 * const board = await connect({ host: iom.host });
 */
export async function startIom(options?: StartIomOptions): Promise<RunningIom> {
  const checked = optionsOf('startIom', CHECKS, options);
  return runCall(checked.signal, async (signal) => {
    const warnings: string[] = [];
    const { child, ready } = spawnIom(await orAbort(settingsOf(checked, warnings), signal), true);
    const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
    const started = await orAbort(ready, signal).catch(async (error: unknown) => {
      if (child.connected) child.disconnect();
      await exited;
      throw error;
    });
    keepAliveFor(child, false);
    let stopping: Promise<void> | undefined;
    return {
      ...started,
      warnings: [...warnings, ...started.warnings],
      stop: async (stopOptions) =>
        runCall(optionsOf('stop', { signal: abortSignal }, stopOptions).signal, (own) =>
          orAbort((stopping ??= stopChild(child, exited, parseAddress(started.host))), own),
        ),
    };
  });
}
