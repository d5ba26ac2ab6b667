import { promisify } from 'node:util';
import { loadNative } from '../../link/native.js';
import { AfdxError, messageOf } from '../../support/errors.js';
import { Serial } from '../../support/waiting.js';
import type { Manifest } from './manifest.js';

/** The functions of native/uei-bridge.c that return a count or a library error, with their C parameters. */
const FUNCTIONS = {
  open: 'char *, int',
  chassis: 'void *, int',
  versions: 'int, void *',
  enable: 'int, int',
  clear: 'int',
  configure: 'int, int, char *, void *, int',
  send_schedule: 'int',
  switch: 'int, int, int',
  status: 'int, int, void *',
  send: 'int, int, void *, int',
  receive: 'int, int, void *, int, void *',
  counters: 'int, int, int, void *',
  vmap_create: 'void *, int, int',
  vmap_add: 'int, int, int, int, int',
  vmap_start: 'int',
  vmap_refresh: 'int, int, int, int, int, void *, void *',
  vmap_close: 'int, int',
  close: 'void',
} as const;

type Argument = number | string | NodeJS.TypedArray;

export interface Bridge {
  readonly manifest: Manifest;
  readonly libraryVersion: number;
  /** Runs on a pool thread, one call at a time, since the library blocks on the network. Errors name the library's call. */
  call(name: keyof typeof FUNCTIONS, ...args: Argument[]): Promise<number>;
  /** For a process that is exiting: stops the boards at once, unless a call is under way. */
  closeNow(): void;
}

/** The library's needs are unknown, and koffi's default for pool threads is 128 kB. */
const STACK_SIZE = 4 * 1024 * 1024;

export function loadBridge(manifest: Manifest): Bridge {
  const koffi = loadNative('access to UEI boards');
  let library: ReturnType<typeof koffi.load>;
  try {
    if (koffi.config().async_stack_size !== STACK_SIZE)
      koffi.config({ ...koffi.config(), async_stack_size: STACK_SIZE });
    library = koffi.load(manifest.bridge);
  } catch (error) {
    throw new AfdxError(
      'no-native-support',
      `the bridge to UEI's library does not load: ${messageOf(error)}`,
      'run "afdx iom setup-uei --sdk DIR" again',
    );
  }
  const functions = Object.fromEntries(
    Object.entries(FUNCTIONS).map(([name, parameters]) => [name, library.func(`int afdx_${name}(${parameters})`)]),
  ) as Record<keyof typeof FUNCTIONS, ReturnType<typeof library.func>>;
  const lastCall: () => string = library.func('const char *afdx_last_call(void)');
  const errorText: (code: number) => string = library.func('const char *afdx_error_text(int)');
  const version: () => number = library.func('uint32_t afdx_library_version(void)');
  const serial = new Serial();
  // Holding the arguments keeps their memory alive while C has it.
  let inFlight: Argument[] | undefined;
  return {
    manifest,
    get libraryVersion() {
      return version();
    },
    call: (name, ...args) =>
      serial.run(async () => {
        const run = promisify(functions[name].async) as (...args: Argument[]) => Promise<number>;
        inFlight = args;
        const result = await run(...args).finally(() => (inFlight = undefined));
        if (result >= 0) return result;
        throw new AfdxError(
          'library-error',
          `${lastCall()} failed: ${errorText(result)} (${result})`,
          "check the chassis and its network, and see UEI's API reference for this call",
        );
      }),
    closeNow() {
      if (!inFlight) functions.close();
    },
  };
}

/** A byte for each part. */
export const formatVersion = (word: number): string => [24, 16, 8, 0].map((shift) => (word >>> shift) & 255).join('.');

export function unsupported(what: string, why: string): AfdxError {
  return new AfdxError(
    'unsupported',
    `the uei back end cannot do ${what}: ${why}`,
    '"afdx devinfo" lists what it can do',
  );
}
