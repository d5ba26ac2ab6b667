import { constants, setPriority } from 'node:os';
import { ifPossible } from '../support/errors.js';
import { loadNative } from './native.js';

type Call<A extends unknown[]> = (...args: A) => number;

export interface Libc {
  socket: Call<[domain: number, type: number, protocol: number]>;
  bind: Call<[fd: number, address: Uint8Array, size: number]>;
  setsockopt: Call<[fd: number, level: number, name: number, value: Uint8Array, size: number]>;
  getsockopt: Call<[fd: number, level: number, name: number, value: Uint8Array, size: Uint32Array]>;
  ioctl: Call<[fd: number, request: number, value: Uint8Array]>;
  send: Call<[fd: number, bytes: Uint8Array, size: number, flags: number]>;
  close: Call<[fd: number]>;
  prctl: Call<[option: number, value: number, a: 0, b: 0, c: 0]>;
  /** For the calling thread. Returns 0, or an error number. */
  setScheduler: Call<[policy: number, priority: number]>;
  /** The clock with which the kernel stamps frames, in Unix microseconds. */
  wallClockUs(): number;
  /** Waits on a pool thread. */
  poll(fds: Int32Array, timeoutMs: number): Promise<void>;
  /** Maps a socket's ring; undefined on failure. */
  map(fd: number, size: number): { memory: ArrayBuffer; unmap(): void } | undefined;
  /** The name of the last error, such as EPERM. */
  errno(): string;
}

const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const CLOCK_REALTIME = 0;

const errorName = (number: number): string =>
  Object.entries(constants.errno).find(([, code]) => code === number)?.[0] ?? `errno ${number}`;

/** A call of the C library that takes and gives plain values. Undefined without koffi, or where the library lacks it. */
export function optionalCall<A extends unknown[]>(prototype: string): Call<A> | undefined {
  return ifPossible(() => loadNative(prototype).load(null).func(prototype));
}

export function loadLibc(): Libc {
  const koffi = loadNative('real Ethernet');
  const libc = koffi.load(null);
  const poll = libc.func('int poll(void *, unsigned long, int)');
  const mmap: (...args: unknown[]) => bigint = libc.func('void *mmap(void *, size_t, int, int, int, long)');
  const munmap = libc.func('int munmap(void *, size_t)');
  const ownThread: () => unknown = libc.func('void *pthread_self(void)');
  const setThreadScheduler: Call<[unknown, number, Int32Array]> = libc.func(
    'int pthread_setschedparam(void *, int, const void *)',
  );
  const getTime: Call<[number, Uint32Array]> = libc.func('int clock_gettime(int, void *)');
  const time = new Uint32Array(4);
  const wordsInLong = koffi.sizeof('long') / 4;
  return {
    socket: libc.func('int socket(int, int, int)'),
    bind: libc.func('int bind(int, const void *, unsigned int)'),
    setsockopt: libc.func('int setsockopt(int, int, int, const void *, unsigned int)'),
    getsockopt: libc.func('int getsockopt(int, int, int, void *, void *)'),
    ioctl: libc.func('int ioctl(int, unsigned long, void *)'),
    send: libc.func('int send(int, const void *, size_t, int)'),
    close: libc.func('int close(int)'),
    prctl: libc.func('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)'),
    // musl's sched_setscheduler always fails, with ENOSYS. Its sched_param is longer than glibc's, and starts alike.
    setScheduler: (policy, priority) => setThreadScheduler(ownThread(), policy, new Int32Array(16).with(0, priority)),
    wallClockUs() {
      getTime(CLOCK_REALTIME, time);
      // struct timespec is two longs, of which the low halves are enough.
      return (time[0] ?? 0) * 1e6 + (time[wordsInLong] ?? 0) / 1000;
    },
    poll: (fds, timeoutMs) =>
      new Promise((resolve) => void poll.async(fds, fds.length / 2, timeoutMs, () => resolve())),
    map(fd, size) {
      const address = mmap(null, size, PROT_READ_WRITE, MAP_SHARED, fd, 0);
      if (BigInt.asIntN(32, address) === -1n) return undefined;
      return { memory: koffi.view(address, size), unmap: () => void munmap(address, size) };
    },
    errno: () => errorName(koffi.errno()),
  };
}

const PR_SET_TIMERSLACK = 29;
const SCHED_FIFO = 1;
/** Below the kernel's interrupt threads, which run at 50. */
const PRIORITY = 40;

/** Gives the calling thread exact timers and, where allowed, real-time priority. Returns why it did not get that. */
export function tuneThread(libc: Libc): string | undefined {
  libc.prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
  const error = libc.setScheduler(SCHED_FIFO, PRIORITY);
  if (error === 0) return undefined;
  return error === constants.errno.EPERM
    ? 'run as root or with CAP_SYS_NICE'
    : `this system does not offer it (${errorName(error)})`;
}

const SCHED_OTHER_RESET_ON_FORK = 0x40000000;

/** Where allowed, puts the calling thread ahead of ordinary programs, but not the programs that it starts. */
export function favourThread(libc: Libc): void {
  // Without the privilege, the receive ring has to absorb the waits, and kernel_drop shows when it cannot.
  if (libc.setScheduler(SCHED_OTHER_RESET_ON_FORK, 0) === 0)
    ifPossible(() => setPriority(constants.priority.PRIORITY_HIGH));
}
