// V8 aborts the whole process when a new thread cannot reserve its address space, so the room is checked first. Under
// "ulimit -v 1100000", a process of 1000 MB has 74 MB left, and is told so.
import { readFileSync } from 'node:fs';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { outOfMemory } from './errors.js';

/** Node would reserve 512 MB for a thread's compiled code, of which ours use a few. */
const CODE_RANGE_MB = 32;
/** The code range, the stack, a first heap, and an arena of the C library's allocator. */
const THREAD_MB = 192;

/** What "ulimit -v" still allows. Infinity where there is no limit, or the system does not show it. */
function freeAddressSpaceMb(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
    const usedKb = /^VmSize:\s+(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1];
    return Math.floor((Number(limit ?? Infinity) / 1024 - Number(usedKb ?? 0)) / 1024);
  } catch {
    return Infinity;
  }
}

export function startThread(script: URL, options: WorkerOptions): Worker {
  const freeMb = freeAddressSpaceMb();
  if (freeMb < THREAD_MB)
    throw outOfMemory(`a thread needs ${THREAD_MB} MB of address space, and ${freeMb} MB are left`);
  return new Worker(script, {
    ...options,
    resourceLimits: { codeRangeSizeMb: CODE_RANGE_MB, ...options.resourceLimits },
  });
}
